#pragma once

#include "djist/common/matrix.hpp"
#include "djist/common/random.hpp"

namespace djist::testing_data {

template <class Scalar>
Matrix<Scalar> gaussian_matrix(Random& random, Eigen::Index rows, Eigen::Index cols) {
  Matrix<Scalar> matrix(rows, cols);
  for (Scalar& entry : std::span(matrix.data(), matrix.size())) {
    entry = random.normal();
    if constexpr (std::is_same_v<Scalar, Complex>) entry.imag(random.normal());
  }
  return matrix;
}

template <class Scalar>
Vector<Scalar> gaussian_vector(Random& random, Eigen::Index size) {
  return gaussian_matrix<Scalar>(random, size, 1);
}

/// The largest difference between entries.
template <class Scalar>
double distance(const Vector<Scalar>& left, const Vector<Scalar>& right) {
  double largest = left.size() == right.size() ? 0 : 1e300;
  for (Eigen::Index i = 0; i < std::min(left.size(), right.size()); ++i) {
    const double difference = std::abs(left[i] - right[i]);
    if (!(difference <= largest)) largest = std::isnan(difference) ? 1e300 : difference;
  }
  return largest;
}

}  // namespace djist::testing_data
