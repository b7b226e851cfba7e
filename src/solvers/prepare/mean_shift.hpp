#pragma once

#include <algorithm>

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
  MeanShift(const LocalProblem<Scalar>& problem, const BasisTransform& transform) {
    // With fewer rows, y may lie along the constant's image by chance.
    constexpr Index least_rows = 8;
    const Sensing<Scalar>& a = *problem.a;
    if (a.rows() < least_rows) return;
    Vector<Scalar> constant = Vector<Scalar>::Constant(a.cols(), 1 / std::sqrt(a.cols()));
    transform.analyse(constant);
    std::vector<Scalar> weights;
    for (Index i = 0; i < a.cols(); ++i) {
      if (std::abs(constant[i]) < 1e-10) continue;
      indices_.push_back(i);
      weights.push_back(constant[i] * problem.column_scales[i]);
    }
    Vector<Scalar> image = Vector<Scalar>::Zero(a.rows());
    a.accumulate(indices_, weights.data(), image.data());
    const double norm = safe_norm(image);
    if (!std::isnormal(norm)) return;
    image_ = image * (1 / norm);
    for (const Index i : indices_) coefficients_.push_back(constant[i] / norm);
  }

  /// Subtracts a constant signal's image from each snapshot, if that is most of y.
  void apply(Vector<Scalar>& y) {
    amounts_.resize(0);
    const Eigen::Index m = image_.size();
    if (m == 0) return;
    Vector<Scalar> amounts(y.size() / m);
    Vector<Scalar> rest = y;
    for (Eigen::Index j = 0; j < amounts.size(); ++j) {
      amounts[j] = image_.dot(y.segment(j * m, m));
      rest.segment(j * m, m) -= amounts[j] * image_;
    }
    // The mean must have nine tenths of the energy, and the rest must be more than rounding error.
    const double share = safe_norm(rest) / safe_norm(y);
    if (!(share * share < 0.1 && share > 1e-13)) return;
    amounts_ = std::move(amounts);
    y = std::move(rest);
  }

  /// Adds that signal to coefficients in the input's units.
  void undo(Vector<Scalar>& coefficients) const {
    for (Eigen::Index j = 0; j < amounts_.size(); ++j) {
      Scalar* snapshot = coefficients.data() + j * (coefficients.size() / amounts_.size());
      for (std::size_t k = 0; k < indices_.size(); ++k) {
        snapshot[indices_[k]] += amounts_[j] * coefficients_[k];
      }
    }
  }

  /// `support`, and the indices of what was subtracted.
  Indices with_mean(const Indices& support) const {
    if (amounts_.size() == 0) return support;
    Indices both;
    std::ranges::set_union(support, indices_, std::back_inserter(both));
    return both;
  }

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
