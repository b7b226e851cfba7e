#pragma once

#include "djist/common/matrix.hpp"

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

}  // namespace djist
