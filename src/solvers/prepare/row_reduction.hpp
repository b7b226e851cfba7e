#pragma once

#include "djist/operators/sensing.hpp"

namespace djist {

/// Keeps some of m rows and, if it centres, projects out their constant, which takes one more row:
/// a Householder reflection turns the constant into the last row, and that is dropped. The map has
/// orthonormal rows, so white noise stays white.
class RowReduction {
 public:
  /// `dropped` is ascending. At least one row must be left.
  RowReduction(Index m, const Indices& dropped, bool centres);

  Index given_rows() const { return m_; }
  Index rows() const { return static_cast<Index>(kept_.size()) - (centres_ ? 1 : 0); }
  const Indices& kept() const { return kept_; }
  bool centres() const { return centres_; }

  /// The mean of the kept ones of m values.
  template <class Scalar>
  Scalar mean(const Scalar* from) const {
    Scalar sum{};
    for (const Index row : kept_) sum += from[row] / static_cast<double>(kept_.size());
    return sum;
  }

  /// From m values to rows().
  template <class Scalar>
  void forward(const Scalar* from, Scalar* to) const {
    const Scalar shift =
        centres_ ? (mean(from) + level_ * from[kept_.back()]) / (1 + level_) : Scalar();
    for (Index j = 0; j < rows(); ++j) to[j] = from[kept_[j]] - shift;
  }

  template <class Scalar>
  void adjoint(const Scalar* from, Scalar* to) const {
    std::fill_n(to, m_, Scalar());
    const Scalar sum = centres_ ? Vector<Scalar>::Map(from, rows()).sum() : Scalar();
    const Scalar shift = sum * (level_ * level_ / (1 + level_));
    for (Index j = 0; j < rows(); ++j) to[kept_[j]] = from[j] - shift;
    if (centres_) to[kept_.back()] = -level_ * sum;
  }

 private:
  Index m_;
  Indices kept_;
  bool centres_;
  /// Each entry of the constant of unit norm.
  double level_;
};

/// The reduction of A's rows. It is stored if A is dense, and otherwise shares A.
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> reduced_sensing(std::shared_ptr<const Sensing<Scalar>> a,
                                                 const RowReduction& reduction);

}  // namespace djist
