#pragma once

#include <algorithm>
#include <cmath>

#include "operators/parts.hpp"
#include "solvers/prepared_problem.hpp"

namespace djist {

/// Whether y gives no reason to believe these coefficients. Either no number of the strongest
/// explains enough of y to pay for naming their indices, or they hold far more energy than y calls
/// for.
template <class Scalar>
bool is_baseless(const PreparedProblem<Scalar>& prepared, const Vector<Scalar>& coefficients) {
  const LocalProblem<Scalar>& problem = prepared.problem();
  const Index m = problem.a->rows();
  const Index n = problem.a->cols();
  const Eigen::Index snapshots = coefficients.size() / n;
  const double energy = problem.y.squaredNorm();
  if (energy == 0) return false;
  // Chance alone hardly ever hides so many times the energy that y shows.
  constexpr double most_hidden_energy = 10;
  const double usual_length =
      safe_norm<double>(problem.a->column_norms().cwiseProduct(problem.column_scales)) /
      std::sqrt(n);
  if (!(std::pow(usual_length * norm_in_user_units(problem, coefficients), 2) <
        most_hidden_energy * energy)) {
    return true;
  }

  const auto all = coefficients.reshaped(n, snapshots);
  const Vector<double> sizes = all.rowwise().norm();
  Indices ranking(problem.a->all_columns().begin(), problem.a->all_columns().end());
  std::ranges::stable_sort(ranking, {}, [&sizes](Index i) { return -sizes[i]; });
  const double half_dimension = static_cast<double>(parts_of<Scalar> * snapshots) / 2;
  Matrix<Scalar> strongest = Matrix<Scalar>::Zero(n, snapshots);
  for (Index count = 1, taken = 0; count <= std::min(m - 2, n); count += 1 + count / 8) {
    for (; taken < count; ++taken) strongest.row(ranking[taken]) = all.row(ranking[taken]);
    const Vector<Scalar> fit = prepared.image_of(strongest.reshaped());
    const double left = energy - std::norm(fit.normalized().dot(problem.y));
    const double spare = m - count;
    // The log-odds against white noise, and the length of a list of so many indices.
    const double gain = half_dimension * spare * std::log(energy * spare / (m * std::abs(left)));
    if (gain > count * (1 + std::log(static_cast<double>(n) / count))) return false;
  }
  return true;
}

/// Averages the node's answer without links into `estimate`, or takes it whole if it is sure. The
/// error of a baseless answer grows with its energy, so each is weighted by the inverse of that.
template <class Scalar>
void hedge(const LocalProblem<Scalar>& problem, const Estimate<Scalar>& lone,
           Estimate<Scalar>& estimate) {
  const double ratio = norm_in_user_units(problem, estimate.coefficients) /
                       norm_in_user_units(problem, lone.coefficients);
  const double kept = lone.unsure && std::isfinite(ratio) ? 1 / (1 + ratio * ratio) : 0;
  estimate.coefficients = kept * estimate.coefficients + (1 - kept) * lone.coefficients;
  estimate.plan["answer"] = {lone.unsure ? "averaged with the node's answer alone" : "alone",
                             "y gives no reason to believe the network's answer"};
}

}  // namespace djist
