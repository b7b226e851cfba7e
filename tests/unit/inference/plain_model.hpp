#pragma once

#include "operators/linear_algebra.hpp"
#include "unit/ep_test_problems.hpp"
#include "unit/plain_inverse.hpp"

namespace djist::inference {

using ep::testing::gaussian_entries;
using ep::testing::unit_columns;

/// C = A diag(variances) A^H + noise I, by Gauss-Jordan elimination.
template <class Scalar>
struct PlainModel {
  PlainModel(const Matrix<Scalar>& a, const Vector<double>& variances, double noise) {
    Matrix<Scalar> covariance = times_adjoint<Scalar>(a * variances.asDiagonal(), a);
    covariance.diagonal().array() += noise;
    inverse = inverse_of(covariance, &log_determinant);
    precisions = adjoint_times<Scalar>(a, times(inverse, a)).diagonal().real();
    freedom = noise * std::real(inverse.trace());
  }

  /// log p(y), less that of white noise whose snapshots have an energy of 1.
  double evidence(const Matrix<Scalar>& y) const {
    const auto m = static_cast<double>(y.rows());
    const double form = std::real(y.reshaped().dot(times(inverse, y).reshaped()));
    const double surprise = static_cast<double>(y.cols()) * (log_determinant - m + m * std::log(m));
    return -(surprise + form) * (std::is_same_v<Scalar, Complex> ? 1 : 0.5);
  }

  double log_determinant = 0;
  Matrix<Scalar> inverse;
  Vector<double> precisions;
  double freedom = 0;
};

}  // namespace djist::inference
