#pragma once

#include "djist/solvers/solver.hpp"

namespace djist {

/// Takes a signal's mean out of y where it would drown the rest. Thresholds and noise floors are
/// relative to y, and would otherwise depend on where the user's scale has its zero.
template <class Scalar>
class MeanShift {
 public:
  /// It does nothing.
  MeanShift() = default;
  /// `problem` has its A, with rescaled columns.
  MeanShift(const LocalProblem<Scalar>& problem, const BasisTransform& transform);

  /// Subtracts a constant signal's image from each snapshot, if that is most of y.
  void apply(Vector<Scalar>& y);
  /// Adds that signal to coefficients in the input's units.
  void undo(Vector<Scalar>& coefficients) const;
  /// `support`, and the indices of what was subtracted.
  Indices with_mean(const Indices& support) const;

 private:
  /// The constant signal whose image is `image_`: its indices, and its coefficients there.
  Indices indices_;
  std::vector<Scalar> coefficients_;
  /// Of unit norm, or empty.
  Vector<Scalar> image_;
  /// For each snapshot; empty if nothing was subtracted.
  Vector<Scalar> amounts_;
};

}  // namespace djist
