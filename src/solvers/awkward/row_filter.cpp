#include "solvers/awkward/row_filter.hpp"

#include <algorithm>

#include "solvers/awkward/trimmed_fit.hpp"

namespace djist::awkward {
namespace {

/// A pursuit can miss the support, and other step lengths then often find it.
template <class Scalar>
TrimmedFit<Scalar> best_trimmed_fit(const Sensing<Scalar>& a, const Vector<Scalar>& y,
                                    bool intercept) {
  TrimmedFitPlan plan{.trims = true};
  if (intercept) plan.constant = TrimmedFitPlan::Constant::always;
  TrimmedFit<Scalar> best = trimmed_fit(a, y, plan);
  if (is_large(a.rows(), a.cols())) return best;
  for (const double step : {0.0, 0.5, 2.0}) {
    plan.step = step;
    TrimmedFit<Scalar> fit = trimmed_fit(a, y, plan);
    if (fit.evidence > best.evidence) best = std::move(fit);
  }
  return best;
}

}  // namespace

template <class Scalar>
RowFilter<Scalar>::RowFilter(std::unique_ptr<Sensing<Scalar>> a, const Settings& settings)
    : settings_(settings), a_(std::move(a)), reduction_(a_->rows(), {}, false) {
  if (settings.intercept && a_->rows() < 2) {
    throw InputError("--intercept takes one row for itself, and A has no other");
  }
}

template <class Scalar>
Indices RowFilter<Scalar>::set_outliers_aside(Vector<Scalar>& y) {
  const Index m = a_->rows();
  Indicator marked(m);
  for (Eigen::Index first = 0; first < y.size(); first += m) {
    const auto fit = best_trimmed_fit<Scalar>(*a_, y.segment(first, m), settings_.intercept);
    // So many are no exceptions: the rows differ in scale, or the signal is in them.
    if (3 * std::ssize(fit.outliers) > m) continue;
    for (const Index row : fit.outliers) {
      marked[row] = 1;
      y[first + row] = fit.fitted[row];
    }
  }
  outliers_ = indices_of(marked);
  // A row goes for all snapshots. Where that costs too many, the fitted values stand in.
  return 3 * std::ssize(outliers_) <= m ? outliers_ : Indices();
}

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> RowFilter<Scalar>::pose(Vector<Scalar>& y) {
  std::unique_ptr<Sensing<Scalar>> reduced_a;
  if (a_) {
    const Indices dropped = settings_.robust ? set_outliers_aside(y) : Indices();
    reduction_ = RowReduction(a_->rows(), dropped, settings_.intercept);
    Vector<Scalar> shares = Vector<Scalar>::Zero(a_->rows());
    const Indices& kept = reduction_.kept();
    for (const Index row : kept) shares[row] = 1 / static_cast<double>(kept.size());
    if (settings_.intercept) a_->apply_adjoint(shares, column_means_);
    reduced_a = reduced_sensing(a_, reduction_);
    if (!settings_.robust) a_.reset();
  }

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

template <class Scalar>
void RowFilter<Scalar>::report(const Vector<Scalar>& coefficients, bool real,
                               Findings& findings) const {
  findings.outlier_rows = outliers_;
  const Eigen::Index n = column_means_.size();
  for (Eigen::Index j = 0; settings_.intercept && j < settings_.snapshots; ++j) {
    const Complex constant = y_means_[j] - column_means_.dot(coefficients.segment(j * n, n));
    findings.intercept.push_back(real ? Complex(constant.real()) : constant);
  }
}

template class RowFilter<double>;
template class RowFilter<Complex>;

}  // namespace djist::awkward
