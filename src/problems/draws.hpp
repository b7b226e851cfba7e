#pragma once

#include <cstdint>

#include "djist/problems/generator.hpp"

// The random parts of a synthetic problem. Sums are plain loops in a fixed order, and products are
// spelled out, so that a seed gives the same bits whatever the compiler vectorizes.

namespace djist {

/// y += factor times that column of A
template <class Held, class Sample, class Scalar>
void add_column(const Held& a, Index column, Sample factor, Scalar* y) {
  for (typename Held::InnerIterator entry(a, column); entry; ++entry) {
    y[entry.row()] += entry.value() * factor;
  }
}

/// One node's A, and its noise.
class Instrument {
 public:
  Instrument(const ProblemSpec& spec, int node, AnyMatrix a);

  static AnyMatrix draw_matrix(const ProblemSpec& spec, int node);

  AnyMatrix& matrix() { return a_; }
  /// Measures signals that lie one after another. The noise has one level for all of them, and
  /// `window` picks its draws.
  AnyVector measure(const AnyVector& signals, std::int64_t window = 0) const;
  /// The same for each window of spec.snapshots signals, from the window `first` on.
  AnyVector measure_windows(const AnyVector& signals, std::int64_t first) const;

 private:
  ProblemSpec spec_;
  int node_;
  AnyMatrix a_;
  std::optional<BasisTransform> dft_;
};

}  // namespace djist
