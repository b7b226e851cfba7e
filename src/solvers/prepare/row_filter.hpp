#pragma once

#include <algorithm>
#include <utility>

#include "djist/solvers/findings.hpp"
#include "djist/solvers/settings.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/dj_ep/dj_ep.hpp"
#include "solvers/prepare/row_reduction.hpp"
#include "solvers/prepare/trimmed_fit.hpp"

namespace djist {

/// Where columns are sparse or alike, a pursuit can miss one and blame its rows. So each suspect
/// gets a column of its own, and stays suspect only if DJ-EP on this node alone has a use for it.
template <class Scalar>
Indices confirmed_outliers(const Sensing<Scalar>& a, const Vector<Scalar>& y,
                           const TrimmedFit<Scalar>& fit, bool intercept) {
  const Indices& suspects = fit.outliers;
  if (suspects.empty() || !a.has_columns() || is_large(a.rows(), a.cols())) return suspects;
  Matrix<Scalar> widened = dense_copy(a);
  const double typical = a.column_norms().maxCoeff();
  widened.conservativeResizeLike(
      Matrix<Scalar>::Zero(a.rows(), a.cols() + std::ssize(suspects) + (intercept ? 1 : 0)));
  const double largest = 2 * fit.fitted.cwiseAbs().maxCoeff();
  for (Index j = 0; j < std::ssize(suspects); ++j) {
    widened(suspects[j], a.cols() + j) = typical;
    // An error far beyond the signal needs no second opinion, and would drown the rest.
    if (std::abs(y[suspects[j]]) > 10 * largest) return suspects;
  }
  if (intercept) widened.rightCols(1).setConstant(typical / std::sqrt(a.rows()));
  const Estimate<Scalar> estimate = ep::solve_alone(*make_sensing(std::move(widened)), y, {}, {});
  Indices rows;
  const double least = estimate.unsure ? 0.5 : 0.9;
  for (Index j = 0; j < std::ssize(suspects); ++j) {
    if (estimate.probability[a.cols() + j] > least) rows.push_back(suspects[j]);
  }
  return rows;
}

/// Takes gaps, a constant and gross errors out of a node's rows, so that its solver, and with it
/// the neighbours, see an ordinary problem of the same n.
template <class Scalar>
class RowFilter {
 public:
  /// `settings` must outlive it. Throws InputError if no row would be left.
  RowFilter(std::unique_ptr<Sensing<Scalar>> a, const Settings& settings)
      : settings_(settings), a_(std::move(a)), reduction_(a_->rows(), {}, false) {
    if (settings.intercept && a_->rows() < 2) {
      throw InputError("--intercept takes one row for itself, and A has no other");
    }
  }

  /// Whether pose() would return another A, apart from outliers.
  bool changes_rows(const Vector<Scalar>& y) const { return gaps_in(y) != gaps_; }

  /// Reduces `y`. Returns the A that goes with it, or null if that is the one last returned.
  std::unique_ptr<Sensing<Scalar>> pose(Vector<Scalar>& y) {
    // A window with next to nothing left says no more than one of zeros.
    if (settings_.gaps && std::ssize(gaps_in(y)) + (settings_.intercept ? 1 : 0) >= y.size())
      y.setZero();
    std::unique_ptr<Sensing<Scalar>> reduced_a;
    if (!std::exchange(is_posed_, true) || settings_.robust || changes_rows(y)) {
      gaps_ = gaps_in(y);
      reduction_ = RowReduction(a_->rows(), settings_.robust ? set_outliers_aside(y) : gaps_,
                                settings_.intercept);
      Vector<Scalar> shares = Vector<Scalar>::Zero(a_->rows());
      shares(reduction_.kept()).setConstant(1 / static_cast<double>(reduction_.kept().size()));
      if (settings_.intercept) a_->apply_adjoint(shares, column_means_);
      reduced_a = reduced_sensing(a_, reduction_);
      if (!settings_.robust && !settings_.gaps) a_.reset();
    }
    y(gaps_).setZero();

    const Eigen::Index rows = reduction_.rows();
    Vector<Scalar> reduced(rows * settings_.snapshots);
    y_means_.resize(settings_.snapshots);
    for (Eigen::Index j = 0; j < settings_.snapshots; ++j) {
      const Scalar* given = y.data() + j * reduction_.given_rows();
      y_means_[j] = reduction_.mean(given);
      reduction_.forward(given, reduced.data() + j * rows);
    }
    // What is left of a constant y is rounding error.
    if (safe_norm(reduced) <= 1e-13 * safe_norm(y)) reduced.setZero();
    y = std::move(reduced);
    return reduced_a;
  }

  /// Fills in the outliers, and the intercept that goes with these coefficients.
  void report(const Vector<Scalar>& coefficients, bool real, Findings& findings) const {
    findings.outlier_rows = outliers_;
    const Eigen::Index n = column_means_.size();
    for (Eigen::Index j = 0; settings_.intercept && j < settings_.snapshots; ++j) {
      const Complex constant = y_means_[j] - column_means_.dot(coefficients.segment(j * n, n));
      findings.intercept.push_back(real ? Complex(constant.real()) : constant);
    }
  }

 private:
  /// A pursuit can miss the support, and other step lengths then often find it.
  TrimmedFit<Scalar> best_trimmed_fit(const Sensing<Scalar>& a, const Vector<Scalar>& y) const {
    TrimmedFitPlan plan{.trims = true};
    if (settings_.intercept) plan.constant = TrimmedFitPlan::Constant::always;
    TrimmedFit<Scalar> best = trimmed_fit(a, y, plan);
    if (is_large(a.rows(), a.cols())) return best;
    for (const double step : {0.0, 0.5, 2.0}) {
      plan.step = step;
      TrimmedFit<Scalar> fit = trimmed_fit(a, y, plan);
      if (fit.evidence > best.evidence) best = std::move(fit);
    }
    return best;
  }

  Indices gaps_in(const Vector<Scalar>& y) const {
    Indices gaps;
    for (Index row = 0; settings_.gaps && row < y.size(); ++row) {
      if (std::isnan(std::abs(y[row]))) gaps.push_back(row);
    }
    return gaps;
  }

  /// Returns the rows to drop, the gaps among them.
  Indices set_outliers_aside(Vector<Scalar>& y) {
    const RowReduction present(a_->rows(), gaps_, false);
    const Indices& rows = present.kept();
    const auto fewer = gaps_.empty() ? nullptr : reduced_sensing(a_, present);
    const Sensing<Scalar>& a = fewer ? *fewer : *a_;
    Indicator marked(a_->rows());
    for (auto all = y.reshaped(a_->rows(), settings_.snapshots); auto snapshot : all.colwise()) {
      const auto fit = best_trimmed_fit(a, snapshot(rows));
      // So many are no exceptions: the rows differ in scale, or the signal is in them.
      if (3 * std::ssize(fit.outliers) > a.rows()) continue;
      for (const Index row :
           confirmed_outliers<Scalar>(a, snapshot(rows), fit, settings_.intercept)) {
        marked[rows[row]] = 1;
        snapshot[rows[row]] = fit.fitted[row];
      }
    }
    outliers_ = indices_of(marked);
    // A row goes for all snapshots. Where that costs too many, the fitted values stand in.
    if (3 * std::ssize(outliers_) > a.rows()) return gaps_;
    for (const Index row : gaps_) marked[row] = 1;
    return indices_of(marked);
  }

  const Settings& settings_;
  /// Released once no other rows can be chosen.
  std::shared_ptr<const Sensing<Scalar>> a_;
  RowReduction reduction_;
  bool is_posed_ = false;
  Indices gaps_;
  Indices outliers_;
  /// The conjugate of each column's mean, and each snapshot's mean, over the kept rows.
  Vector<Scalar> column_means_;
  Vector<Scalar> y_means_;
};

}  // namespace djist
