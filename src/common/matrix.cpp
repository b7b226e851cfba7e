#include "djist/common/matrix.hpp"

namespace djist {

Eigen::Index rows_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& held) { return held.rows(); }, matrix);
}

Eigen::Index cols_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& held) { return held.cols(); }, matrix);
}

Eigen::Index size_of(const AnyVector& vector) {
  return std::visit([](const auto& held) { return held.size(); }, vector);
}

bool is_complex(const AnyMatrix& matrix) {
  return std::holds_alternative<Matrix<Complex>>(matrix) ||
         std::holds_alternative<SparseMatrix<Complex>>(matrix);
}

bool is_complex(const AnyVector& vector) { return std::holds_alternative<Vector<Complex>>(vector); }

Vector<Complex> to_complex(const AnyVector& vector) {
  return std::visit(
      [](const auto& held) -> Vector<Complex> { return held.template cast<Complex>(); }, vector);
}

template <class Scalar>
double safe_norm(std::span<const Scalar> values) {
  const auto parts = static_cast<Eigen::Index>(values.size_bytes() / sizeof(double));
  const Eigen::Map<const Vector<double>> real(reinterpret_cast<const double*>(values.data()),
                                              parts);
  const double norm = real.norm();
  return norm > 1e-100 && norm < 1e100 ? norm : real.stableNorm();
}

template double safe_norm(std::span<const double>);
template double safe_norm(std::span<const Complex>);

}  // namespace djist
