#pragma once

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
  BandedStage(const Matrix<double>& series, int order);

  /// Gives the unknowns of `series` their posterior means. For the window that ends at t, each
  /// entry of forms * window + offsets has the mean 0 and the precision weights[t]. Returns the log
  /// determinant of the unknowns' precision.
  double solve(const Matrix<double>& forms, const Vector<double>& offsets,
               const Vector<double>& weights, Matrix<double>& series);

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
  Vector<double> last_variances() const;

 private:
  /// The entries of column j from the diagonal down.
  auto column(Eigen::Index j) { return band_.segment(starts_[j], starts_[j + 1] - starts_[j]); }
  double factorise(Vector<double>& side);
  void invert(Vector<double>& side);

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
