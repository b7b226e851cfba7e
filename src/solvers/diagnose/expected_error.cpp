#include "solvers/diagnose/expected_error.hpp"

#include <algorithm>
#include <cmath>

#include "operators/linear_algebra.hpp"
#include "solvers/dj_ep/screening.hpp"

namespace djist {
namespace {

/// A residual under this share of y, with rows to spare, is no accident.
constexpr double exact_residual = 1e-6;
/// The most operations that a factorisation of the support's columns may take.
constexpr double most_operations = 1e7;

/// The variance that least squares on the support has in the user's units, for noise of variance 1.
template <class Scalar>
double noise_gain(const Sensing<Scalar>& a, const Indices& support, const Vector<double>& units) {
  const auto size = std::ssize(support);
  const Vector<double> own = units(support);
  if (!a.has_columns() || std::pow(size, 2) * a.rows() > most_operations) {
    // As for random columns.
    const Vector<double> norms = a.column_norms()(support).cwiseMax(1e-150);
    return own.cwiseQuotient(norms).squaredNorm() /
           std::max(1 - static_cast<double>(size) / a.rows(), 0.01);
  }
  Matrix<Scalar> columns(a.rows(), size);
  a.extract(support, columns.data());
  Matrix<Scalar> gram = adjoint_times(columns, columns);
  gram.diagonal() *= 1 + 1e-12;
  if (!cholesky_in_place(gram)) return std::numeric_limits<double>::infinity();
  return inverse_of_factor(gram).colwise().squaredNorm().dot(own.cwiseAbs2());
}

/// The share of the columns that are too short to show an ordinary coefficient.
double unseen_share(const Vector<double>& lengths) {
  // Columns in units of their own may be short, but then few are next to nothing.
  return (lengths.array() <= 1e-3 * lengths.maxCoeff()).cast<double>().mean();
}

}  // namespace

template <class Scalar>
double ErrorEstimate<Scalar>::share() const {
  const Sensing<Scalar>& a = *problem.a;
  const double y_norm = safe_norm(problem.y);
  if (y_norm == 0) return 0;
  const double m = a.rows();
  const Index n = a.cols();
  const auto snapshots = static_cast<Index>(problem.y.size() / a.rows());
  Vector<double> units = Vector<double>::Ones(n);
  if (problem.column_scales.size() > 0)
    units = problem.column_scales.maxCoeff() / problem.column_scales.array().max(1e-300);
  const Vector<double> norms = a.column_norms();
  units = (norms.array() > 0).select(units.cwiseMin(1e100), 1);
  const double size =
      safe_norm<Scalar>(estimate.coefficients.cwiseProduct(units.replicate(snapshots, 1)));
  if (!(size > 0) || !std::isfinite(size)) return 1;
  const double unseen = nodes > 1 ? 0 : (norms.array() == 0).cast<double>().mean();
  const double residual = std::pow(misfit / y_norm, 2);
  if (estimate.deviation.size() > 0) {
    // A posterior has all this in its variance, if its model is right.
    const double doubt =
        std::pow(safe_norm<double>(estimate.deviation.cwiseProduct(units)) / size, 2);
    return std::max({doubt * static_cast<double>(snapshots), unseen, m < n ? residual : 0});
  }

  // Each index takes a row for its value. Unless the neighbours chose it too, it was picked from n
  // for fitting this y, which takes more.
  const auto count = static_cast<double>(support.size()) / nodes;
  const double picking =
      (1 - agreement) * std::log(n / std::max(count, 1.0)) / static_cast<double>(snapshots);
  const double spare = m - count;
  if (spare >= 2 && misfit < exact_residual * y_norm) return unseen;
  // A handful of spare rows is no check on a support that was picked to fit them.
  if (spare < std::clamp(count * picking / 2, 1.0, 5.0)) return 1;
  // Generalised cross-validation: the share of a new row that the answer would miss.
  const double free = std::max(spare - count * picking / 2, spare / 4);
  const double missed = residual * std::pow(m / free, 2);
  // Of that, noise returns through the columns' condition. The rest may be signal that is missing.
  const double noise = std::pow(misfit / size, 2) / free * (spare / free);
  const double amplified = nodes > 1 || support.empty() ? 0 : noise * noise_gain(a, support, units);
  double error = amplified + (m * nodes < static_cast<double>(n) ? 0.7 * missed : 0);
  // Like columns mislead thresholding and greedy choices, and the residual hardly shows it.
  const bool misled = a.has_columns() && ep::has_coherent_columns(a);
  if (misled) error = std::max(10 * error, unseen_share(norms.cwiseQuotient(units)));
  return std::max(error, unseen);
}

template struct ErrorEstimate<double>;
template struct ErrorEstimate<Complex>;

}  // namespace djist
