#pragma once

#include "solvers/prepared_problem.hpp"

namespace djist {

/// Replaces the estimate's values by a least-squares fit on `support`. Except under the paper
/// preset, the solver's values stay where that fit would be far worse, and the plan says so.
template <class Scalar>
void refit(const PreparedProblem<Scalar>& prepared, const Settings& settings,
           const Indices& support, Estimate<Scalar>& estimate);

}  // namespace djist
