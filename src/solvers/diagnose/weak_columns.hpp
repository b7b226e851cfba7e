#pragma once

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

namespace djist {

/// The indices whose coefficients could be noise, and whose columns are so much weaker than those
/// that carry the signal that undoing the rescaling would blow that noise up. A coefficient that
/// stands clear of the noise is kept on any column, so features may come in any units.
///
/// `sizes` are the rescaled coefficients', `scales` the columns' norms, and `deviation` is the
/// error of a rescaled coefficient.
Indices noise_on_weak_columns(const Vector<double>& sizes, const Vector<double>& scales,
                              double deviation);

/// False if noise_on_weak_columns() could find nothing.
bool has_weak_columns(const Vector<double>& scales);

}  // namespace djist
