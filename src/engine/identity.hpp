#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "djist/common/graph.hpp"
#include "djist/common/matrix.hpp"
#include "djist/engine/options.hpp"
#include "djist/operators/linear_operator.hpp"

// How to tell that two runs are the same run. Checkpoints store these, so they must not change.

namespace djist {

/// CRC-32, continued from `before`.
std::uint32_t checksum(std::span<const std::byte> bytes, std::uint32_t before = 0);
/// An operator that is not stored counts by its product with a fixed vector.
std::uint32_t checksum(const AnyOperator& a, const AnyVector& y);
std::uint32_t checksum(const Graph& graph);

/// The options that decide the result, as "name=value ...". The step limit is not among them.
std::string describe(const RunOptions& options);
/// The same for the times, which a resumed run may change.
std::string describe(const Timing& timing);

}  // namespace djist
