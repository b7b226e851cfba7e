#pragma once

#include <algorithm>
#include <cmath>

#include "operators/linear_algebra.hpp"
#include "operators/parts.hpp"
#include "solvers/prepared_problem.hpp"

namespace djist {

/// Whether a fit on `columns` is mostly amplified noise, unlike the solver's own values.
template <class Scalar>
bool is_wild(const PreparedProblem<Scalar>& prepared, const Vector<Scalar>& fit,
             const Vector<Scalar>& own, const Indices& columns, Index support_size) {
  const LocalProblem<Scalar>& problem = prepared.problem();
  const Index m = problem.a->rows();
  Vector<double> lengths = problem.a->column_norms();
  if (problem.column_scales.size() > 0) lengths.array() *= problem.column_scales.array();
  const double usual =
      std::max(norm_in_user_units(problem, own), safe_norm(problem.y) / lengths.maxCoeff());
  if (norm_in_user_units(problem, fit) <= 1.5 * usual) return false;
  // What the same fit makes of noise alone. Without spare rows, the solver's misfit stands for it.
  const auto spare = static_cast<double>(m - support_size);
  const double noise =
      prepared.misfit_of(spare > 1 ? fit : own) /
      std::sqrt(static_cast<double>(problem.y.size()) / m * (spare > 1 ? spare : m));
  Random random(0, Purpose::other);
  for (int probe = 0; probe < 4; ++probe) {
    const Vector<Scalar> y = noise * random_signs<Scalar>(problem.y.size(), 1, random);
    if (!(norm_in_user_units(problem, least_squares(*problem.a, columns, y)) < 0.3 * usual))
      return true;
  }
  return false;
}

/// Whether the node's own answer predicts new rows far better than `other`, by generalised
/// cross-validation that charges it double for having chosen its support.
template <class Scalar>
bool is_own_support_clear(const PreparedProblem<Scalar>& prepared, const Estimate<Scalar>& own,
                          const Vector<Scalar>& other) {
  const LocalProblem<Scalar>& problem = prepared.problem();
  const double left =
      1 - 2.0 * static_cast<double>(std::ranges::count(own.support, 1)) / problem.a->rows();
  return 2 * prepared.misfit_of(own.coefficients) < left * prepared.misfit_of(other);
}

/// Replaces the estimate's values by a least-squares fit on `support`. Except under the paper
/// preset, the solver's values stay where that fit would be far worse, and the plan says so.
template <class Scalar>
void refit(const PreparedProblem<Scalar>& prepared, const Settings& settings,
           const Indices& support, Estimate<Scalar>& estimate) {
  const Indices columns = prepared.with_mean(support);
  Vector<Scalar> fit = least_squares(*prepared.problem().a, columns, prepared.problem().y);
  const bool guards = !settings.paper_preset;
  const bool is_imposed = settings.vote || settings.consensus;
  if (guards &&
      is_wild(prepared, fit, estimate.coefficients, columns, static_cast<Index>(support.size()))) {
    fit = (fit.array() == Scalar()).select(fit, estimate.coefficients);
    estimate.plan["refit"] = {"the solver's values",
                              "least squares on this support would be mostly noise"};
  }
  if (guards && is_imposed && !estimate.unsure && is_own_support_clear(prepared, estimate, fit)) {
    fit = estimate.coefficients;
    estimate.plan["refit"] = {"the solver's values",
                              "the neighbours' support does not fit this node's y"};
    estimate.unsure = true;
  }
  estimate.coefficients = std::move(fit);
  if (!is_imposed || estimate.probability.size() == 0) return;
  // The node's own probability must not contradict what was decided for it.
  Indicator held(estimate.support.size());
  for (const Index i : support) held[i] = 1;
  for (Index i = 0; i < std::ssize(held); ++i) {
    if ((held[i] != 0) == (estimate.probability[i] > 0.5)) continue;
    estimate.probability[i] = held[i] != 0 ? std::nextafter(0.5, 1.0) : 0.5;
    estimate.plan["probability"] = {"one half at some indices",
                                    "the neighbours overruled the node there"};
  }
}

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
