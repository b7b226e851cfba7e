#include "operators/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>

namespace djist {

template <class Scalar>
Matrix<Scalar> times(const Matrix<Scalar>& a, const Matrix<Scalar>& b) {
  return a * b;
}

template <class Scalar>
bool cholesky_in_place(Matrix<Scalar>& matrix) {
  return Eigen::LLT<Eigen::Ref<Matrix<Scalar>>>(matrix).info() == Eigen::Success;
}

template <class Scalar>
void cholesky_solve(const Matrix<Scalar>& factor, Vector<Scalar>& b) {
  const auto lower = factor.template triangularView<Eigen::Lower>();
  lower.solveInPlace(b);
  lower.adjoint().solveInPlace(b);
}

template <class Scalar>
Matrix<Scalar> inverse_of_factor(const Matrix<Scalar>& factor) {
  Matrix<Scalar> inverse = Matrix<Scalar>::Identity(factor.rows(), factor.cols());
  factor.template triangularView<Eigen::Lower>().solveInPlace(inverse);
  return inverse;
}

template <class Scalar>
Matrix<Scalar> triangular_factor(const Matrix<Scalar>& a) {
  return Eigen::HouseholderQR<Matrix<Scalar>>(a)
      .matrixQR()
      .topRows(a.cols())
      .template triangularView<Eigen::Upper>();
}

template Matrix<double> times(const Matrix<double>&, const Matrix<double>&);
template Matrix<Complex> times(const Matrix<Complex>&, const Matrix<Complex>&);
template bool cholesky_in_place(Matrix<double>&);
template bool cholesky_in_place(Matrix<Complex>&);
template void cholesky_solve(const Matrix<double>&, Vector<double>&);
template void cholesky_solve(const Matrix<Complex>&, Vector<Complex>&);
template Matrix<double> inverse_of_factor(const Matrix<double>&);
template Matrix<Complex> inverse_of_factor(const Matrix<Complex>&);
template Matrix<double> triangular_factor(const Matrix<double>&);
template Matrix<Complex> triangular_factor(const Matrix<Complex>&);

}  // namespace djist
