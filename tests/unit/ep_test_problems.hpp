#pragma once

#include "djist/common/random.hpp"
#include "djist/solvers/solver.hpp"

namespace djist::ep::testing {

template <class Scalar>
Matrix<Scalar> gaussian_entries(Index rows, Index cols, Random& random) {
  Matrix<Scalar> a(rows, cols);
  for (Scalar& entry : std::span(a.data(), a.size())) {
    entry = random.normal();
    if constexpr (std::is_same_v<Scalar, Complex>) entry.imag(random.normal());
  }
  return a;
}

template <class Scalar>
Matrix<Scalar> unit_columns(Index rows, Index cols, Random& random) {
  Matrix<Scalar> a = gaussian_entries<Scalar>(rows, cols, random);
  for (Index j = 0; j < cols; ++j) a.col(j).normalize();
  return a;
}

/// A signal on `support` whose coefficients are all well away from zero.
template <class Scalar>
Vector<Scalar> signal_on(const Indices& support, Index n, Random& random) {
  Vector<Scalar> x = Vector<Scalar>::Zero(n);
  for (const Index i : support) {
    const Scalar value = gaussian_entries<Scalar>(1, 1, random)(0, 0);
    x[i] = value + 0.5 * value / std::abs(value);
  }
  return x;
}

}  // namespace djist::ep::testing
