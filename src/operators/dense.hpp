#pragma once

#include "djist/common/matrix.hpp"

// Eigen's blocked products and factorisations. Each layer that used them itself would take many
// seconds to compile them again.

namespace djist {

/// A B, A B^H and A^H B.
template <class Scalar>
Matrix<Scalar> times(const Matrix<Scalar>& a, const Matrix<Scalar>& b);

template <class Scalar>
Matrix<Scalar> times_adjoint(const Matrix<Scalar>& a, const Matrix<Scalar>& b) {
  return times<Scalar>(a, b.adjoint());
}

template <class Scalar>
Matrix<Scalar> adjoint_times(const Matrix<Scalar>& a, const Matrix<Scalar>& b) {
  return times<Scalar>(a.adjoint(), b);
}

/// Overwrites the lower triangle of `matrix` with its Cholesky factor; false if it has none.
template <class Scalar>
bool cholesky_in_place(Matrix<Scalar>& matrix);
/// Solves L L^H x = b in place, for L from cholesky_in_place().
template <class Scalar>
void cholesky_solve(const Matrix<Scalar>& factor, Vector<Scalar>& b);
/// The inverse of such an L.
template <class Scalar>
Matrix<Scalar> inverse_of_factor(const Matrix<Scalar>& factor);

/// The square R of A = Q R, for an A with no more columns than rows.
template <class Scalar>
Matrix<Scalar> triangular_factor(const Matrix<Scalar>& a);

}  // namespace djist
