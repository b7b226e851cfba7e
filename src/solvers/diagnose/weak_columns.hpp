#pragma once

#include <algorithm>

#include "solvers/prepare/trimmed_fit.hpp"

namespace djist {

/// The columns of a random matrix differ by less than this.
inline constexpr double weak_column_ratio = 0.2;

/// The indices whose coefficients could be noise, and whose columns are so much weaker than those
/// that carry the signal that undoing the rescaling would blow that noise up. A coefficient that
/// stands clear of the noise is kept on any column, so features may come in any units.
///
/// `sizes` are the rescaled coefficients', `scales` the columns' norms, and `deviation` is the
/// error of a rescaled coefficient.
inline Indices noise_on_weak_columns(const Vector<double>& sizes, const Vector<double>& scales,
                                     double deviation) {
  // The largest of n errors, and a margin, since one mistake here can cost any amount.
  const double bound = (std::sqrt(2 * std::log(sizes.size())) + 3) * deviation;
  const Vector<double> clear = (sizes.array() > bound).select(sizes, 0.0);
  double carrying_norm = 0;
  if (clear.maxCoeff() > 0) {
    carrying_norm = safe_norm(clear) / safe_norm<double>(clear.cwiseQuotient(scales));
  } else {
    Eigen::Index largest = 0;
    sizes.maxCoeff(&largest);
    carrying_norm = std::max(scales[largest], upper_median(scales));
  }
  Indices weak;
  for (Index i = 0; i < sizes.size(); ++i) {
    if (sizes[i] > 0 && clear[i] == 0 && scales[i] < weak_column_ratio * carrying_norm) {
      weak.push_back(i);
    }
  }
  return weak;
}

/// False if noise_on_weak_columns() could find nothing.
inline bool has_weak_columns(const Vector<double>& scales) {
  return scales.size() > 0 && scales.minCoeff() < weak_column_ratio * scales.maxCoeff();
}

}  // namespace djist
