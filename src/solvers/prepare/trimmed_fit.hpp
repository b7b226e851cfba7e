#pragma once

#include <algorithm>

#include "djist/operators/sensing.hpp"

namespace djist {

/// What a trimmed fit may use beside the columns of A, and how hard it looks.
struct TrimmedFitPlan {
  enum class Constant : std::uint8_t { none, candidate, always };

  /// It may set rows aside, each at the price of a column.
  bool trims = false;
  Constant constant = Constant::none;
  /// How strongly the residual draws new members in, against those that the fit has.
  double step = 1;
  /// On a large problem, look for gross features only.
  bool hurried = false;
};

template <class Scalar>
struct TrimmedFit {
  /// How much better than zero it explains y, less the price of its members, in nats.
  double evidence = 0;
  /// The rows whose errors stand clear of the rest, ascending.
  Indices outliers;
  /// What it predicts, on all rows.
  Vector<Scalar> fitted;
  /// The norm of the constant part of the fit, and that of the outliers.
  double constant_norm = 0;
  double outlier_norm = 0;
};

/// A sparse fit of y by the node alone. It is graded hard thresholding pursuit over the columns
/// and the rows, and an information criterion picks its size.
template <class Scalar>
TrimmedFit<Scalar> trimmed_fit(const Sensing<Scalar>& a, const Vector<Scalar>& y,
                               const TrimmedFitPlan& plan);

/// Of two middle values, the larger. There must be at least one value.
inline double upper_median(Vector<double> values) {
  double* const middle = values.data() + values.size() / 2;
  std::nth_element(values.data(), middle, values.data() + values.size());
  return *middle;
}

/// Whether a few thousand products with A would be felt.
inline bool is_large(Index rows, Index cols) { return std::int64_t{rows} * cols > (1 << 20); }

}  // namespace djist
