#pragma once

#include <cstdint>

#include "djist/common/random.hpp"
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

/// One node's signals: a column for each snapshot or window.
class SignalDraws {
 public:
  SignalDraws(const ProblemSpec& spec, int node);

  /// One after another. Going back costs as much as starting again.
  AnyVector columns(std::int64_t first, std::int64_t count);

 private:
  template <class Scalar>
  Vector<Scalar> columns_of(std::int64_t first, std::int64_t count);
  void move_support_to(std::int64_t column);
  double gain_of(Index block) const;
  void replace_one_index();
  void replace_all_indices();

  /// Its n and k count blocks.
  ProblemSpec spec_;
  Index length_;
  int node_;
  BasisTransform basis_;
  Indices private_support_;
  /// The common support, ascending, and the column that it belongs to.
  Indices support_;
  std::int64_t column_ = -1;
  Random changes_;
};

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
