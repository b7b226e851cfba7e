#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <complex>
#include <span>
#include <variant>

namespace djist {

using Complex = std::complex<double>;

template <class Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;
template <class Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;

/// Eigen's compressed-column matrix, plus the move operations that Eigen 3.4 lacks: without them
/// each hand-over would copy a node's whole matrix.
template <class Scalar>
class SparseMatrix : public Eigen::SparseMatrix<Scalar> {
 public:
  using Eigen::SparseMatrix<Scalar>::SparseMatrix;
  SparseMatrix() = default;
  SparseMatrix(const SparseMatrix&) = default;
  SparseMatrix(SparseMatrix&& other) noexcept { this->swap(other); }
  SparseMatrix& operator=(const SparseMatrix&) = default;
  SparseMatrix& operator=(SparseMatrix&& other) noexcept {
    this->swap(other);
    return *this;
  }
  ~SparseMatrix() = default;
};

/// Data whose scalar type and storage are known only at run time.
using AnyVector = std::variant<Vector<double>, Vector<Complex>>;
using AnyMatrix =
    std::variant<Matrix<double>, Matrix<Complex>, SparseMatrix<double>, SparseMatrix<Complex>>;

/// All that a node knows of its signal x: y = A x, perhaps with noise.
struct Measurements {
  AnyMatrix a;
  AnyVector y;
};

inline Eigen::Index rows_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& held) { return held.rows(); }, matrix);
}

inline Eigen::Index cols_of(const AnyMatrix& matrix) {
  return std::visit([](const auto& held) { return held.cols(); }, matrix);
}

inline Eigen::Index size_of(const AnyVector& vector) {
  return std::visit([](const auto& held) { return held.size(); }, vector);
}

inline bool is_complex(const AnyMatrix& matrix) {
  return std::holds_alternative<Matrix<Complex>>(matrix) ||
         std::holds_alternative<SparseMatrix<Complex>>(matrix);
}

inline bool is_complex(const AnyVector& vector) {
  return std::holds_alternative<Vector<Complex>>(vector);
}

inline Vector<Complex> to_complex(const AnyVector& vector) {
  return std::visit(
      [](const auto& held) -> Vector<Complex> { return held.template cast<Complex>(); }, vector);
}

/// The Euclidean norm, free of overflow and underflow.
template <class Scalar>
double safe_norm(std::span<const Scalar> values) {
  const auto parts = static_cast<Eigen::Index>(values.size_bytes() / sizeof(double));
  const Eigen::Map<const Vector<double>> real(reinterpret_cast<const double*>(values.data()),
                                              parts);
  const double norm = real.norm();
  return norm > 1e-100 && norm < 1e100 ? norm : real.stableNorm();
}

template <class Scalar>
double safe_norm(const Vector<Scalar>& values) {
  return safe_norm(std::span<const Scalar>(values.data(), values.size()));
}

}  // namespace djist
