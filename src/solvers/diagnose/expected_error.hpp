#pragma once

#include "djist/solvers/solver.hpp"

namespace djist {

/// What a node can tell of the squared error of its answer, as a share of the answer's energy in
/// the user's units. It serves any algorithm: it needs only A, y and the answer.
template <class Scalar>
struct ErrorEstimate {
  const LocalProblem<Scalar>& problem;
  const Estimate<Scalar>& estimate;
  const Indices& support;
  /// |y - A x|
  double misfit = 0;
  /// How many nodes' rows the values rest on.
  double nodes = 1;
  /// From 0 to 1: how far the neighbours have borne the support out.
  double agreement = 0;

  double share() const;
};

}  // namespace djist
