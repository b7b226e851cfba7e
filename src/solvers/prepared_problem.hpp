#pragma once

#include "djist/solvers/local_solver.hpp"

namespace djist {

/// Takes a node's data to the LocalProblem that a solver sees, and the solver's answer back.
template <class Scalar>
class PreparedProblem {
 public:
  /// `settings` must outlive it.
  PreparedProblem(AnyOperator a, const Settings& settings, bool find_columns, bool rescales);

  /// Replaces y.
  void pose(Vector<Scalar> y);
  const LocalProblem<Scalar>& problem() const { return problem_; }

  /// The least-squares fit of each snapshot on `support`.
  Vector<Scalar> refit(const Indices& support) const;
  /// Fills in the signal, and all else that has units. `real` asks for the signal's real part.
  void restore(Estimate<Scalar> estimate, bool real, Solution& solution) const;

 private:
  double relative_residual(const Vector<Scalar>& x) const;
  void into_input_units(Vector<Scalar>& coefficients) const;

  const Settings& settings_;
  bool rescales_;
  LocalProblem<Scalar> problem_;
};

}  // namespace djist
