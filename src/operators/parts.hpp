#pragma once

#include <numbers>

#include "djist/common/matrix.hpp"
#include "djist/common/random.hpp"

namespace djist {

/// The real numbers in a Scalar.
template <class Scalar>
inline constexpr int parts_of = sizeof(Scalar) / sizeof(double);

/// Real values as they are, or the real and imaginary parts of complex ones in turn.
template <class Scalar>
auto* parts(Scalar* values) {
  return reinterpret_cast<std::conditional_t<std::is_const_v<Scalar>, const double, double>*>(
      values);
}

template <class Scalar>
Vector<double> to_reals(const Vector<Scalar>& vector) {
  return Vector<double>::Map(parts(vector.data()), vector.size() * parts_of<Scalar>);
}

template <class Scalar>
Vector<Scalar> from_reals(const Vector<double>& reals) {
  return Vector<Scalar>::Map(reinterpret_cast<const Scalar*>(reals.data()),
                             reals.size() / parts_of<Scalar>);
}

/// Independent entries of size 1 and mean 0. Of all random vectors, these estimate a trace best
/// (Hutchinson, 1989).
template <class Scalar>
Matrix<Scalar> random_signs(Eigen::Index rows, Eigen::Index cols, Random& random) {
  constexpr bool complex = std::is_same_v<Scalar, Complex>;
  constexpr double size = complex ? 1 / std::numbers::sqrt2 : 1;
  Matrix<Scalar> signs(rows, cols);
  auto* parts = reinterpret_cast<double*>(signs.data());
  std::uint64_t bits = 0;
  for (Eigen::Index i = 0; i < signs.size() * (complex ? 2 : 1); ++i, bits >>= 1U) {
    if (i % 64 == 0) bits = random.bits();
    parts[i] = (bits & 1U) != 0 ? size : -size;
  }
  return signs;
}

}  // namespace djist
