#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "djist/common/matrix.hpp"

namespace djist::inference {

/// The linear stage for samples of series in time, under a Markov prior. A series is a row of a
/// matrix, and a window is `order` + 1 successive columns. The prior is Gaussian in some linear
/// forms of each window, so the precision of the unknown entries is banded. Time and memory are
/// linear in the length.
class BandedStage {
 public:
  /// The NaNs of `series` are the unknowns.
  BandedStage(const Matrix<double>& series, int order)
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

  /// Gives the unknowns of `series` their posterior means. For the window that ends at t, each
  /// entry of forms * window + offsets has the mean 0 and the precision weights[t]. Before the
  /// first window ends, each row is a random walk whose steps have the precision `walk`. Returns
  /// the log determinant of the unknowns' precision.
  double solve(const Matrix<double>& forms, const Vector<double>& offsets,
               const Vector<double>& weights, const Vector<double>& walk, Matrix<double>& series) {
    band_.setZero(starts_.back());
    Vector<double> side = Vector<double>::Zero(std::ssize(unknowns_));
    for (Eigen::Index j = 0; j < side.size(); ++j) {
      series(unknowns_[j]) = 0;
      // The first time has the series' own unit variance. The others have a trace of it, which
      // keeps an unstable model from running away.
      column(j)[0] = j < before_[1] ? 1 : 1e-7;
    }
    for (Eigen::Index j = 0; j < before_[order_]; ++j) {
      const double precision = walk[unknowns_[j] % rows_];
      for (const Eigen::Index other : {unknowns_[j] - rows_, unknowns_[j] + rows_}) {
        if (other < 0 || other >= order_ * rows_) continue;
        column(j)[0] += precision;
        side[j] += precision * series(other);
        const auto later = std::span(unknowns_).subspan(j, column(j).size());
        const auto found = std::ranges::find(later, other);
        if (found != later.end()) column(j)[found - later.begin()] -= precision;
      }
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

  /// After solve(): calls visit(t, i, j, covariance) for the unknowns at the places i >= j of the
  /// window that ends at t.
  template <class Visit>
  void for_each_covariance(const Visit& visit) {
    for (Eigen::Index t = order_; t + 1 < std::ssize(before_); ++t) {
      const Eigen::Index start = (t - order_) * rows_;
      for (Eigen::Index j = before_[t - order_]; j < before_[t + 1]; ++j) {
        for (Eigen::Index i = j; i < before_[t + 1]; ++i) {
          visit(t, unknowns_[i] - start, unknowns_[j] - start, band_[starts_[j] + i - j]);
        }
      }
    }
  }

  /// After solve(): those of the last row, with 0 where it is known.
  Vector<double> last_variances() const {
    Vector<double> variances = Vector<double>::Zero(std::ssize(before_) - 1);
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      if (unknowns_[j] % rows_ == rows_ - 1) variances[unknowns_[j] / rows_] = band_[starts_[j]];
    }
    return variances;
  }

 private:
  /// The entries of column j from the diagonal down.
  Eigen::VectorBlock<Vector<double>> column(Eigen::Index j) {
    return band_.segment(starts_[j], starts_[j + 1] - starts_[j]);
  }

  /// L D L^T, with the forward substitution.
  double factorise(Vector<double>& side) {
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
  void invert(Vector<double>& side) {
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

  Eigen::Index rows_;
  Eigen::Index order_;
  /// Each unknown's place in the matrix, and how many come before each time.
  std::vector<Eigen::Index> unknowns_;
  std::vector<Eigen::Index> before_;
  /// The precision, then its Cholesky factor, then that band of its inverse.
  std::vector<Eigen::Index> starts_;
  Vector<double> band_;
};

}  // namespace djist::inference
