#pragma once

#include <optional>

#include "djist/operators/basis.hpp"
#include "djist/operators/sensing.hpp"

namespace djist {

/// What lies between the coefficients and a node's A, and how to get there.
struct SensingPlan {
  Basis basis = Basis::identity;
  Domain measure = Domain::signal;
  std::optional<ImageShape> image{};
  /// As for operator_sensing().
  bool find_columns = true;
  int threads = 1;
  /// Do not find the columns of a mask on waves: scaling them would spoil its orthogonal rows.
  bool keeps_masks_orthogonal = false;
};

/// The map from coefficients to measurements. A dense matrix is transformed once, in place. With
/// any other A, each product takes fast transforms. With Complex, a real A stays real in memory,
/// unless it is dense and meets a 2-D DFT or measures one. With double, all must be real.
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> sensing_in_basis(AnyOperator a, const SensingPlan& plan);

}  // namespace djist
