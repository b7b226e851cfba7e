#pragma once

#include "djist/operators/sensing.hpp"

namespace djist::ep {

// Cheap tests of whether the scale mixture is worth fitting.

/// Whether most columns have another that is more like them than chance would make it.
template <class Scalar>
bool has_coherent_columns(const Sensing<Scalar>& a);

/// Whether the large entries of A^H y crowd into the lowest octaves, or into any one.
template <class Scalar>
bool has_uneven_spectrum(const Sensing<Scalar>& a, const Matrix<Scalar>& y,
                         const Vector<double>& octaves);

}  // namespace djist::ep
