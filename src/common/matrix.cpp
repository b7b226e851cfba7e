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

}  // namespace djist
