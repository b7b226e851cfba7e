#pragma once

#include "operators/dense.hpp"
#include "solvers/dj_ep/common/messages.hpp"

namespace djist::ep {

/// A site with a full covariance, on a few indices: where columns are alike, one precision cannot
/// say which of them y calls for. It is the triangular factor of those columns beside y, in units
/// of the noise, so blocks add up by stacking.
template <class Scalar>
class Block {
 public:
  static Indices indices_of(const Belief& belief) {
    Indices indices;
    for (Index i = 0; i < belief.probability.size(); ++i) {
      if (belief.probability[i] > 0) indices.push_back(i);
    }
    return indices;
  }

  explicit Block(Matrix<Scalar> rows) : factor(std::move(rows)) {
    const Eigen::Index count = std::min(factor.rows(), factor.cols());
    factor.conservativeResizeLike(
        Matrix<Scalar>::Zero(std::max(factor.rows(), factor.cols()), factor.cols()));
    factor = triangular_factor(factor).topRows(count).eval();
  }

  void add(const Block& other) {
    Matrix<Scalar> rows(factor.rows() + other.factor.rows(), factor.cols());
    rows << factor, other.factor;
    *this = Block(std::move(rows));
  }

  /// Rounding then adds next to nothing to the noise, even for a signal several times the estimate.
  void pass(Passage& passage, const Belief& belief) {
    const double largest = factor.size() > 0 ? factor.cwiseAbs().maxCoeff() : 0;
    const double step = Level().pass(
        passage, std::max(0.125 / std::max(belief.mean.norm(), 1.0), 0x1p-28 * largest));
    factor.conservativeResizeLike(
        Matrix<Scalar>::Zero(passage.integer(static_cast<double>(factor.rows())), factor.cols()));
    for (Eigen::Index j = 0; j < factor.cols(); ++j) {
      const auto count = std::min(j + 1, factor.rows()) * parts_of<Scalar>;
      for (double& part : std::span(parts(factor.col(j).data()), count))
        part = passage.number(part, step);
    }
  }

  Matrix<Scalar> factor;
};

}  // namespace djist::ep
