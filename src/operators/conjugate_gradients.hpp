#pragma once

#include "djist/common/matrix.hpp"

namespace djist {

struct SolverLimits {
  /// Of the preconditioned residual, relative to the right-hand side.
  double tolerance = 0;
  int most_iterations = 0;
};

/// Improves `x` towards C^-1 b, column by column, for a Hermitian C that is not negative and that
/// `multiply(block, product)` applies. `diagonal` is positive, and near that of C.
template <class Scalar, class Multiply>
void conjugate_gradients(const Multiply& multiply, const Vector<double>& diagonal,
                         const Matrix<Scalar>& b, SolverLimits limits, Matrix<Scalar>& x) {
  const auto preconditioned = [&](const Matrix<Scalar>& block, Eigen::Index j) -> Vector<Scalar> {
    return block.col(j).array() / diagonal.array();
  };
  Matrix<Scalar> product = Matrix<Scalar>::Zero(b.rows(), b.cols());
  if (!x.isZero(0)) multiply(x, product);
  Matrix<Scalar> residual = b;
  Matrix<Scalar> direction = Matrix<Scalar>::Zero(b.rows(), b.cols());
  Vector<double> goal(b.cols());
  Vector<double> energy = Vector<double>::Ones(b.cols());
  for (Eigen::Index j = 0; j < b.cols(); ++j) {
    goal[j] = std::pow(limits.tolerance, 2) * std::real(b.col(j).dot(preconditioned(b, j)));
    // The best multiple of the start, which is then no worse than zero.
    const double curvature = std::real(x.col(j).dot(product.col(j)));
    const Scalar length = curvature > 0 ? x.col(j).dot(b.col(j)) / curvature : Scalar();
    x.col(j) *= length;
    residual.col(j) -= length * product.col(j);
  }
  for (int iteration = 0; iteration < limits.most_iterations; ++iteration) {
    for (Eigen::Index j = 0; j < b.cols(); ++j) {
      const Vector<Scalar> slope = preconditioned(residual, j);
      const double now = std::real(residual.col(j).dot(slope));
      direction.col(j) = slope + (energy[j] > 0 ? now / energy[j] : 0) * direction.col(j);
      energy[j] = now;
    }
    if ((energy.array() <= goal.array()).all()) return;
    multiply(direction, product);
    for (Eigen::Index j = 0; j < b.cols(); ++j) {
      const double curvature = std::real(direction.col(j).dot(product.col(j)));
      if (energy[j] <= goal[j] || !(curvature > 0)) continue;
      x.col(j) += energy[j] / curvature * direction.col(j);
      residual.col(j) -= energy[j] / curvature * product.col(j);
    }
  }
}

}  // namespace djist
