#pragma once

#include <algorithm>

#include "djist/solvers/findings.hpp"
#include "djist/solvers/solver.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/prepare/row_filter.hpp"
#include "solvers/prepare/trimmed_fit.hpp"

namespace djist {

/// The columns of a random matrix differ by less than this.
inline constexpr double weak_column_ratio = 0.2;

/// The indices whose coefficients could be noise, and whose columns are so much weaker than those
/// that carry the signal that undoing the rescaling would blow that noise up. A coefficient that
/// stands clear of the noise is kept on any column, so features may come in any units.
///
/// `sizes` are the rescaled coefficients', `scales` the columns' norms, and `deviation` is the
/// error of a rescaled coefficient.
inline Indices noise_on_weak_columns(const Vector<double>& sizes, const Vector<double>& scales,
                                     double deviation) {
  // The largest of n errors, and a margin, since one mistake here can cost any amount.
  const double bound = (std::sqrt(2 * std::log(sizes.size())) + 3) * deviation;
  const Vector<double> clear = (sizes.array() > bound).select(sizes, 0.0);
  double carrying_norm = 0;
  if (clear.maxCoeff() > 0) {
    carrying_norm = safe_norm(clear) / safe_norm<double>(clear.cwiseQuotient(scales));
  } else {
    Eigen::Index largest = 0;
    sizes.maxCoeff(&largest);
    carrying_norm = std::max(scales[largest], upper_median(scales));
  }
  Indices weak;
  for (Index i = 0; i < sizes.size(); ++i) {
    if (sizes[i] > 0 && clear[i] == 0 && scales[i] < weak_column_ratio * carrying_norm) {
      weak.push_back(i);
    }
  }
  return weak;
}

/// False if noise_on_weak_columns() could find nothing.
inline bool has_weak_columns(const Vector<double>& scales) {
  return scales.size() > 0 && scales.minCoeff() < weak_column_ratio * scales.maxCoeff();
}

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> in_other_basis(const LocalProblem<Scalar>& problem,
                                                const Settings& settings, Basis other) {
  Matrix<Scalar> a = dense_copy(*problem.a);
  const ImageShape shape = settings.image.value_or(ImageShape{1, problem.a->cols()});
  const BasisTransform from(settings.basis, shape);
  const BasisTransform to(other, shape);
  Vector<Scalar> row;
  for (Eigen::Index i = 0; i < a.rows(); ++i) {
    row = a.row(i).adjoint();
    if (problem.column_scales.size() > 0) row.array() *= problem.column_scales.array();
    from.synthesise(row);
    to.analyse(row);
    a.row(i) = row.adjoint();
  }
  return make_sensing(std::move(a));
}

/// Samples tell nothing of the others, unless a basis ties them together.
template <class Scalar>
bool samples_without_a_basis(const Sensing<Scalar>& a, const Settings& settings) {
  return settings.basis == Basis::identity && a.rows() < a.cols() &&
         (a.column_norms().array() > 0).count() == a.rows();
}

/// Whether the columns crowd into one direction far more than random ones do.
template <class Scalar>
bool columns_are_coherent(const Sensing<Scalar>& a) {
  const double mean_energy = a.column_norms().squaredNorm() / a.cols();
  const double random = std::pow(1 + std::sqrt(static_cast<double>(a.cols()) / a.rows()), 2);
  return squared_spectral_norm(a, 0.1, 1) > 2.5 * random * mean_energy;
}

/// Looks for the reason for a poor answer, by asking whether a sparse fit of the first snapshot
/// gains much from a constant, from leaving rows out, or from another basis.
template <class Scalar>
void find_cause(const LocalProblem<Scalar>& problem, const Settings& settings, Findings& findings) {
  const Sensing<Scalar>& a = *problem.a;
  if (samples_without_a_basis(a, settings)) {
    findings.cause = Cause::basis;
    findings.better_basis = Basis::dct;
    return;
  }
  const Vector<Scalar> y = problem.y.head(a.rows());
  // In nats: odds of 20,000 to 1.
  constexpr double convincing_evidence = 10;
  double to_beat = trimmed_fit(a, y, {.hurried = true}).evidence + convincing_evidence;

  // A smooth signal's lowest frequencies tower over the rest, and would pass for gross errors.
  const bool peaked = settings.measure == Domain::fourier && settings.basis != Basis::identity;
  TrimmedFitPlan plan{.trims = !settings.robust && !peaked, .hurried = true};
  if (!settings.intercept) plan.constant = TrimmedFitPlan::Constant::candidate;
  const TrimmedFit<Scalar> fit = trimmed_fit(a, y, plan);
  // Anything smaller is not what spoilt the answer.
  const bool matters = std::max(fit.constant_norm, fit.outlier_norm) > 0.01 * safe_norm(y);
  if (fit.evidence > to_beat && matters) {
    if (fit.constant_norm > fit.outlier_norm) {
      findings.cause = Cause::constant;
    } else if (3 * std::ssize(fit.outliers) <= a.rows() &&
               !confirmed_outliers(a, y, fit, settings.intercept).empty()) {
      findings.cause = Cause::outliers;
    }
  }
  to_beat = std::max(to_beat, fit.evidence);

  for (const Basis other : {Basis::identity, Basis::dct}) {
    if (other == settings.basis || is_large(a.rows(), a.cols())) continue;
    const auto in_other = in_other_basis(problem, settings, other);
    // Samples and blurs fit a few large values with ease, and say nothing of those in between.
    if (has_weak_columns(in_other->column_norms())) continue;
    const TrimmedFit<Scalar> other_fit = trimmed_fit(*in_other, y, {});
    if (other_fit.evidence <= to_beat) continue;
    to_beat = other_fit.evidence;
    findings.cause = Cause::basis;
    findings.better_basis = other;
  }
  if (findings.cause == Cause::unknown && columns_are_coherent(a)) {
    findings.cause = Cause::coherent_columns;
  }
}

}  // namespace djist
