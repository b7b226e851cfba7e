#include "inference/linear/banded_stage.hpp"

#include <algorithm>
#include <cmath>

namespace djist::inference {

BandedStage::BandedStage(const Matrix<double>& series, int order)
    : rows_(series.rows()), order_(order), before_{0}, starts_{0} {
  for (Eigen::Index at = 0; at < series.size(); ++at) {
    if (std::isnan(series(at))) unknowns_.push_back(at);
    if ((at + 1) % rows_ == 0) before_.push_back(std::ssize(unknowns_));
  }
  for (Eigen::Index j = 0; j < std::ssize(unknowns_); ++j) {
    const Eigen::Index end = std::min(unknowns_[j] / rows_ + order_ + 1, series.cols());
    starts_.push_back(starts_.back() + before_[end] - j);
  }
}

double BandedStage::solve(const Matrix<double>& forms, const Vector<double>& offsets,
                          const Vector<double>& weights, Matrix<double>& series) {
  band_.setZero(starts_.back());
  Vector<double> side = Vector<double>::Zero(std::ssize(unknowns_));
  for (Eigen::Index j = 0; j < side.size(); ++j) {
    series(unknowns_[j]) = 0;
    // No window ends at the first times, which have the series' own unit variance instead. The
    // others have a trace of it, which keeps an unstable model from running away.
    column(j)[0] = j < before_[order_] ? 1 : 1e-7;
  }
  const Matrix<double> gram = forms.transpose() * forms;
  for_each_covariance([&](Eigen::Index t, Eigen::Index i, Eigen::Index j, double& precision) {
    precision += weights[t] * gram(i, j);
  });
  Vector<double> known(forms.rows());
  for (Eigen::Index t = order_; t < series.cols(); ++t) {
    if (before_[t - order_] == before_[t + 1]) continue;
    const Eigen::Index start = (t - order_) * rows_;
    known.noalias() = forms * Vector<double>::Map(&series(start), forms.cols());
    known = weights[t] * (known + offsets);
    for (Eigen::Index j = before_[t - order_]; j < before_[t + 1]; ++j) {
      side[j] -= known.dot(forms.col(unknowns_[j] - start));
    }
  }
  const double log_determinant = factorise(side);
  invert(side);
  for (Eigen::Index j = 0; j < side.size(); ++j) series(unknowns_[j]) = side[j];
  return log_determinant;
}

/// L D L^T, with the forward substitution.
double BandedStage::factorise(Vector<double>& side) {
  double log_determinant = 0;
  for (Eigen::Index j = 0; j < side.size(); ++j) {
    auto entries = column(j);
    const Eigen::Index below = entries.size() - 1;
    const double pivot = entries[0] = std::max(entries[0], 1e-7);
    log_determinant += std::log(pivot);
    for (Eigen::Index i = 1; i <= below; ++i) {
      column(j + i).head(below - i + 1) -= entries[i] / pivot * entries.tail(below - i + 1);
    }
    entries.tail(below) /= pivot;
    side.segment(j + 1, below) -= side[j] * entries.tail(below);
  }
  return log_determinant;
}

/// The recursion of Takahashi, Fagan and Chen (1973), with the back substitution.
void BandedStage::invert(Vector<double>& side) {
  Vector<double> factor;
  for (Eigen::Index j = side.size() - 1; j >= 0; --j) {
    auto entries = column(j);
    const Eigen::Index below = entries.size() - 1;
    side[j] = side[j] / entries[0] - entries.tail(below).dot(side.segment(j + 1, below));
    factor = entries.tail(below);
    entries.tail(below).setZero();
    for (Eigen::Index i = 0; i < below; ++i) {
      const auto later = column(j + 1 + i).head(below - i);
      entries[i + 1] -= later.dot(factor.tail(below - i));
      entries.tail(below - i - 1) -= factor[i] * later.tail(below - i - 1);
    }
    entries[0] = 1 / entries[0] - entries.tail(below).dot(factor);
  }
}

Vector<double> BandedStage::last_variances() const {
  Vector<double> variances = Vector<double>::Zero(std::ssize(before_) - 1);
  for (std::size_t j = 0; j < unknowns_.size(); ++j) {
    if (unknowns_[j] % rows_ == rows_ - 1) variances[unknowns_[j] / rows_] = band_[starts_[j]];
  }
  return variances;
}

}  // namespace djist::inference
