#pragma once

#include "solvers/prepared_problem.hpp"

namespace djist {

/// Whether y gives no reason to believe these coefficients. Either no number of the strongest
/// explains enough of y to pay for naming their indices, or they hold far more energy than y calls
/// for.
template <class Scalar>
bool is_baseless(const PreparedProblem<Scalar>& prepared, const Vector<Scalar>& coefficients);

/// Averages the node's answer without links into `estimate`, or takes it whole if it is sure. The
/// error of a baseless answer grows with its energy, so each is weighted by the inverse of that.
template <class Scalar>
void hedge(const LocalProblem<Scalar>& problem, const Estimate<Scalar>& lone,
           Estimate<Scalar>& estimate);

}  // namespace djist
