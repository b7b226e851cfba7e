#pragma once

#include <algorithm>
#include <cmath>

#include "djist/solvers/findings.hpp"
#include "djist/solvers/solver.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/dj_ep/screening.hpp"
#include "solvers/prepare/row_filter.hpp"
#include "solvers/prepare/trimmed_fit.hpp"
#include "solvers/prepared_problem.hpp"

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

/// A node's last look at its answer, in the units of its problem. It sends nothing.
template <class Scalar>
class Review {
 public:
  /// `solution` has its support. All four must outlive the review, which changes the last two.
  Review(const PreparedProblem<Scalar>& prepared, const Settings& settings,
         Estimate<Scalar>& estimate, Solution& solution)
      : prepared_(prepared),
        problem_(prepared.problem()),
        settings_(settings),
        estimate_(estimate),
        solution_(solution),
        fit_(prepared.image_of(estimate.coefficients)) {}

  /// Sets to zero what noise_on_weak_columns() finds.
  void clear_weak_columns() {
    // A dense prior has weighed the columns' true norms already.
    const auto dense = estimate_.learned.find("dense");
    if (dense != estimate_.learned.end() && dense->second != 0) return;
    if (!has_weak_columns(problem_.column_scales) || !estimate_.coefficients.allFinite()) return;

    Eigen::Map<Matrix<Scalar>> x(estimate_.coefficients.data(), problem_.a->cols(),
                                 settings_.snapshots);
    const Vector<double> sizes = x.rowwise().norm();
    const Indices weak = noise_on_weak_columns(sizes, problem_.column_scales, deviation_of(sizes));
    if (weak.empty()) return;
    for (const Index i : weak) {
      x.row(i).setZero();
      if (estimate_.probability.size() > 0) estimate_.probability[i] = 0;
    }
    fit_ = prepared_.image_of(estimate_.coefficients);
    // The nodes have agreed on this support.
    if (settings_.vote || settings_.consensus) return;
    solution_.findings.weak_indices = static_cast<Index>(std::erase_if(
        solution_.support, [&weak](Index i) { return std::ranges::binary_search(weak, i); }));
  }

  /// Scales a snapshot that fits worse than zero back to its best multiple.
  void keep_no_worse_than_zero() {
    const Eigen::Index m = problem_.a->rows();
    const Eigen::Index n = problem_.a->cols();
    for (Eigen::Index j = 0; j < settings_.snapshots; ++j) {
      const Vector<Scalar> y = problem_.y.segment(j * m, m);
      const Vector<Scalar> fit = fit_.segment(j * m, m);
      if (safe_norm<Scalar>(y - fit) <= safe_norm(y) + 1e-12 * safe_norm(problem_.y)) continue;
      const double norm = safe_norm(fit);
      const double best = std::real((fit * (1 / norm)).dot(y)) / norm;
      const auto scale_back = [best](auto&& values) {
        if (best > 0) {
          values *= best;
        } else {
          values.setZero();
        }
      };
      scale_back(estimate_.coefficients.segment(j * n, n));
      scale_back(fit_.segment(j * m, m));
      if (estimate_.common.size() > 0) scale_back(estimate_.common.segment(j * n, n));
      estimate_.unsure = solution_.findings.scaled_back = true;
    }
  }

  /// Fills in the findings, and changes no value. The cause is sought only if the answer looks
  /// doubtful. `nodes` is the size of the network.
  void diagnose(std::int64_t steps, int nodes) {
    const Index m = problem_.a->rows();
    Findings& findings = solution_.findings;
    findings.rows_used = m;
    // A greedy algorithm's nodes agree by construction, but all their rows have had a say.
    const double agreement =
        solution_.agreement.value_or(settings_.parameter("sparsity") && nodes > 1 ? 0.5 : 0);
    findings.expected_error =
        expected_error(settings_.model == SignalModel::support ? 1.0 : nodes, agreement);
    // The same bound as for a failed node on the results page.
    estimate_.unsure = estimate_.unsure || !(findings.expected_error < 0.25);
    // With fewer rows, chance looks like anything.
    constexpr Index least_rows = 8;
    if (m < least_rows) return;
    findings.column_mean_share = column_mean_share();

    const bool poor = estimate_.unsure || misfit() > 0.3 * safe_norm(problem_.y);
    const bool crowded = static_cast<double>(solution_.support.size()) > 0.6 * m;
    // The search takes some hundred products, which a quick solve of a large problem would feel.
    const bool affordable = !settings_.stream && (!is_large(m, problem_.a->cols()) || steps > 500);
    if (has_shifted_spectrum(poor)) {
      findings.cause = Cause::shifted_spectrum;
    } else if (poor || (crowded && affordable)) {
      find_cause(problem_, settings_, findings);
    }
  }

  /// |y - A x|
  double misfit() const { return safe_norm<Scalar>(problem_.y - fit_); }

 private:
  /// A residual under this share of y, with rows to spare, is no accident.
  static constexpr double exact_residual = 1e-6;
  /// The most operations that a factorisation of the support's columns may take.
  static constexpr double most_operations = 1e7;

  /// The variance that least squares on the support has in the user's units, for noise of
  /// variance 1.
  static double noise_gain(const Sensing<Scalar>& a, const Indices& support,
                           const Vector<double>& units) {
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
  static double unseen_share(const Vector<double>& lengths) {
    // Columns in units of their own may be short, but then few are next to nothing.
    return (lengths.array() <= 1e-3 * lengths.maxCoeff()).cast<double>().mean();
  }

  /// The share of A's energy that lies in its columns' means.
  double column_mean_share() const {
    const Sensing<Scalar>& a = *problem_.a;
    Vector<Scalar> sums;
    a.apply_adjoint(Vector<Scalar>::Constant(a.rows(), 1 / std::sqrt(a.rows())), sums);
    const double norm =
        problem_.column_scales.size() > 0 ? std::sqrt(a.cols()) : safe_norm(a.column_norms());
    return norm > 0 ? std::pow(safe_norm(sums) / norm, 2) : 0;
  }

  /// Whether Fourier samples lie about the highest frequency, as they do if zero was shifted to the
  /// middle. A one-dimensional signal may rightly do so, and is suspected only if its answer is
  /// poor.
  bool has_shifted_spectrum(bool poor) const {
    const Sensing<Scalar>& a = *problem_.a;
    const bool smooth = settings_.basis != Basis::identity && settings_.basis != Basis::fourier;
    if (settings_.measure != Domain::fourier || !smooth || !(poor || settings_.image)) return false;
    // A shift by half the spectrum changes the sign of every second sample of the signal.
    Vector<Scalar> signal;
    a.apply_adjoint(problem_.y.head(a.rows()).normalized(), signal);
    if (problem_.column_scales.size() > 0)
      signal.array() *= problem_.column_scales.array() / problem_.column_scales.maxCoeff();
    BasisTransform(settings_.basis, settings_.image.value_or(ImageShape{1, a.cols()}))
        .synthesise(signal);
    return std::real(signal.head(a.cols() - 1).dot(signal.tail(a.cols() - 1))) <
           -0.5 * signal.squaredNorm();
  }

  /// The error of a coefficient, given the sizes of all.
  double deviation_of(const Vector<double>& sizes) const {
    const double m = problem_.a->rows();
    const auto support_size = static_cast<double>(solution_.support.size());
    // The fit hides all but the spare rows' share of the noise.
    const double deviation = std::max(misfit() * std::sqrt(m) / std::max(m - support_size, 1.0),
                                      1e-10 * problem_.y.norm());
    if (support_size <= 0.6 * m || m >= problem_.a->cols()) return deviation;
    // So large a support hides more than that, but unless it fits exactly, most of it is noise.
    return std::clamp(1.5 * upper_median(sizes(solution_.support)), deviation, 100 * deviation);
  }

  /// What the node can tell of the squared error of its answer, as a share of the answer's energy
  /// in the user's units. It serves any algorithm: it needs only A, y and the answer. The values
  /// rest on the rows of so many `nodes`; `agreement`, from 0 to 1, is how far the neighbours have
  /// borne the support out.
  double expected_error(double nodes, double agreement) const {
    const Indices& support = solution_.support;
    const Sensing<Scalar>& a = *problem_.a;
    const double y_norm = safe_norm(problem_.y);
    if (y_norm == 0) return 0;
    const double m = a.rows();
    const Index n = a.cols();
    const auto snapshots = static_cast<Index>(problem_.y.size() / a.rows());
    Vector<double> units = Vector<double>::Ones(n);
    if (problem_.column_scales.size() > 0)
      units = problem_.column_scales.maxCoeff() / problem_.column_scales.array().max(1e-300);
    const Vector<double> norms = a.column_norms();
    units = (norms.array() > 0).select(units.cwiseMin(1e100), 1);
    const double size =
        safe_norm<Scalar>(estimate_.coefficients.cwiseProduct(units.replicate(snapshots, 1)));
    if (!(size > 0) || !std::isfinite(size)) return 1;
    const double unseen = nodes > 1 ? 0 : (norms.array() == 0).cast<double>().mean();
    const double residual = std::pow(misfit() / y_norm, 2);
    if (estimate_.deviation.size() > 0) {
      // A posterior has all this in its variance, if its model is right.
      const double doubt =
          std::pow(safe_norm<double>(estimate_.deviation.cwiseProduct(units)) / size, 2);
      return std::max({doubt * static_cast<double>(snapshots), unseen, m < n ? residual : 0});
    }

    // Each index takes a row for its value. Unless the neighbours chose it too, it was picked from
    // n for fitting this y, which takes more.
    const auto count = static_cast<double>(support.size()) / nodes;
    const double picking =
        (1 - agreement) * std::log(n / std::max(count, 1.0)) / static_cast<double>(snapshots);
    const double spare = m - count;
    if (spare >= 2 && misfit() < exact_residual * y_norm) return unseen;
    // A handful of spare rows is no check on a support that was picked to fit them.
    if (spare < std::clamp(count * picking / 2, 1.0, 5.0)) return 1;
    // Generalised cross-validation: the share of a new row that the answer would miss.
    const double free = std::max(spare - count * picking / 2, spare / 4);
    const double missed = residual * std::pow(m / free, 2);
    // Of that, noise returns through the columns' condition. The rest may be signal that is
    // missing.
    const double noise = std::pow(misfit() / size, 2) / free * (spare / free);
    const double amplified =
        nodes > 1 || support.empty() ? 0 : noise * noise_gain(a, support, units);
    double error = amplified + (m * nodes < static_cast<double>(n) ? 0.7 * missed : 0);
    // Like columns mislead thresholding and greedy choices, and the residual hardly shows it.
    const bool misled = a.has_columns() && ep::has_coherent_columns(a);
    if (misled) error = std::max(10 * error, unseen_share(norms.cwiseQuotient(units)));
    return std::max(error, unseen);
  }

  const PreparedProblem<Scalar>& prepared_;
  const LocalProblem<Scalar>& problem_;
  const Settings& settings_;
  Estimate<Scalar>& estimate_;
  Solution& solution_;
  /// A x
  Vector<Scalar> fit_;
};

/// Whether a finished solution holds nothing but the signal's mean, although y has more.
inline bool is_only_the_mean(const Solution& solution, Basis basis) {
  if (basis == Basis::identity || solution.support.empty() || solution.relative_residual < 1e-9) {
    return false;
  }
  const auto is_flat = [&solution](const auto& signal) {
    const auto first = signal.head(signal.size() / solution.snapshots);
    return first.size() > 1 &&
           (first.array() - first[0]).abs().maxCoeff() <= 1e-12 * std::abs(first[0]);
  };
  return solution.support.back() == 0 || std::visit(is_flat, solution.signal);
}

}  // namespace djist
