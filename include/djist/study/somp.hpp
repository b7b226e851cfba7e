#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "djist/solvers/local_solver.hpp"

// A centralised yardstick. It sees every node's data.

namespace djist::study {

inline constexpr const char* somp_name = "somp";

/// Simultaneous orthogonal matching pursuit (Tropp, Gilbert and Strauss) at a fusion centre: each
/// step adds the index whose correlations with the nodes' residuals, by unit columns, have the
/// largest sum of magnitudes. All nodes' A must be of one scalar type. There are no
/// solutions if `stop_requested` cuts it short.
std::vector<Solution> solve_somp(std::vector<Measurements> data, Index sparsity, Basis basis,
                                 const std::function<bool()>& stop_requested = {});

/// What a node is charged for shipping its A and y over one hop: 16 bits for each real value.
std::int64_t shipping_charge_bits(const Measurements& data);

}  // namespace djist::study
