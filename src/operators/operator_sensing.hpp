#pragma once

#include "djist/operators/sensing.hpp"

namespace djist {

/// A column this much smaller than the largest is a transform's rounding error on a zero column.
/// Left alone, rescaling would blow it up to full size.
constexpr double rounding_column = 1e-14;

/// An operator, for solvers. With `find_columns`, the norms of its columns are found even if that
/// takes a product for each row. Otherwise they may be estimated; an operator with a fast
/// regularised inverse gets one estimate for all, so that rescaling keeps that inverse.
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> operator_sensing(OperatorPointer<Scalar> a, bool find_columns);

}  // namespace djist
