#pragma once

#include "djist/operators/basis.hpp"
#include "djist/operators/sensing.hpp"

namespace djist {

/// The map from coefficients in `basis` to measurements. A dense matrix is transformed once, in
/// place. A sparse one stays sparse, and each product with it takes one fast transform.
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> sensing_in_basis(Matrix<Scalar> a, Basis basis);
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> sensing_in_basis(SparseMatrix<Scalar> a, Basis basis);

/// The same for whatever A is. With Complex, a real A stays real in memory; with double, A must be
/// real and the basis not Fourier's.
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> any_sensing_in_basis(AnyMatrix a, Basis basis);

}  // namespace djist
