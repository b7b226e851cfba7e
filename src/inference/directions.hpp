#pragma once

#include "djist/operators/sensing.hpp"
#include "operators/linear_algebra.hpp"

namespace djist::inference {

/// A few whole signals that x may contain, each in an unknown amount with a Gaussian prior. One
/// amount serves all snapshots. They add a matrix of low rank to C, which Woodbury's identity takes
/// care of on any stage.
template <class Scalar>
class Directions {
 public:
  Directions() = default;
  /// A column of `shapes` holds one direction's snapshots, one after another.
  Directions(const Sensing<Scalar>& a, const Matrix<Scalar>& shapes, Vector<double> usual_variances)
      : usual_variances_(std::move(usual_variances)), variances_(usual_variances_) {
    images_.resize(a.rows(), shapes.size() / a.cols());
    a.forward(Matrix<Scalar>::Map(shapes.data(), a.cols(), images_.cols()), images_);
  }

  Eigen::Index count() const { return variances_.size(); }
  /// A times each snapshot of each direction.
  const Matrix<Scalar>& images() const { return images_; }
  /// The posterior of the amounts.
  const Vector<Scalar>& amounts() const { return amounts_; }
  Vector<double> amount_variances() const { return (1 - gains_.array()) * variances_.array(); }
  /// What the amounts take from the log-evidence, for each pair of real numbers in a Scalar.
  double cost() const { return cost_; }

  /// `solved` is C^-1 times a misfit and then the images. Fits the amounts, and takes them out of
  /// `weighted`, which is C^-1 times that misfit. Returns what they take from tr C^-1.
  double fit(const Matrix<Scalar>& solved, Matrix<Scalar>& weighted) {
    const Eigen::Index size = weighted.size();
    const auto roots = variances_.cwiseSqrt().eval();
    const Matrix<Scalar> images = images_.reshaped(size, count()) * roots.asDiagonal();
    const Matrix<Scalar> solved_images =
        Matrix<Scalar>::Map(solved.data() + size, size, count()) * roots.asDiagonal();
    Matrix<Scalar> precision = adjoint_times(images, solved_images);
    precision.diagonal().array() += 1 + 1e-12 * std::abs(precision.trace());
    // An iterative solve can leave it indefinite. The directions then do not interact.
    if (Matrix<Scalar> factor = precision; cholesky_in_place(factor)) {
      precision = factor;
    } else {
      precision =
          Vector<Scalar>(precision.diagonal().cwiseAbs().cwiseMax(1).cwiseSqrt()).asDiagonal();
    }
    amounts_ = images.adjoint() * weighted.reshaped();
    cholesky_solve(precision, amounts_);
    weighted.reshaped() -= solved_images * amounts_;
    cost_ = amounts_.squaredNorm() + 2 * precision.diagonal().real().array().log().sum();
    amounts_ = amounts_.cwiseProduct(roots);
    const Matrix<Scalar> inverse = inverse_of_factor(precision);
    gains_ = (1 - inverse.colwise().squaredNorm().array()).max(0);
    return times_adjoint(solved_images, inverse).squaredNorm();
  }

  /// MacKay's rule, with each usual variance worth two amounts. Returns the largest log-change.
  double learn() {
    if (count() == 0) return 0;
    const Vector<double> earlier = variances_;
    variances_ = (2 * usual_variances_ + amounts_.cwiseAbs2()).array() / (2 + gains_.array());
    return (variances_.array() / earlier.array()).log().abs().maxCoeff();
  }

 private:
  Matrix<Scalar> images_;
  Vector<double> usual_variances_;
  Vector<double> variances_;
  Vector<Scalar> amounts_;
  /// The share of each amount's variance that the data remove.
  Vector<double> gains_;
  double cost_ = 0;
};

}  // namespace djist::inference
