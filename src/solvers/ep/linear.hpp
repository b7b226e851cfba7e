#pragma once

#include <memory>

#include "djist/solvers/solver.hpp"
#include "kernels/covariance.hpp"

namespace djist::ep {

using kernels::Covariance;

/// One Gaussian for each coefficient.
template <class Scalar>
struct Gaussians {
  Vector<Scalar> mean;
  Vector<double> variance;

  Gaussians(Index n, double common_variance)
      : mean(Vector<Scalar>::Zero(n)), variance(Vector<double>::Constant(n, common_variance)) {}
  void transfer(Archive& archive) { archive(mean, variance); }
};

/// What is left of y once the posterior mean has explained what it can.
struct Residual {
  double energy = 0;
  /// The measurements that the fit has not used up; energy / freedom estimates the noise variance.
  double freedom = 0;
};

/// The Gaussian half of expectation propagation: y = A x + noise, in units where |y| = 1.
template <class Scalar>
class LinearModel {
 public:
  LinearModel(const LocalProblem<Scalar>& problem, int threads);

  /// Given a Gaussian prior on each coefficient (the sites), finds what y and all the other sites
  /// say about each one (the cavities).
  Residual find_cavities(const Gaussians<Scalar>& sites, double noise, Gaussians<Scalar>& cavities);

 private:
  /// A problem with the same likelihood and at most n rows, and what that leaves out of y.
  struct Reduced {
    /// Null if the problem's own matrix serves.
    std::unique_ptr<Sensing<Scalar>> a;
    Vector<Scalar> y;
    Residual left_out;
  };

  static Reduced reduce(const LocalProblem<Scalar>& problem);
  const double* block(Index first, Index count);

  Reduced reduced_;
  const Sensing<Scalar>& a_;
  Covariance covariance_;
  /// Room for one block of columns, unless A is stored dense.
  Matrix<Scalar> extracted_;
  Vector<Scalar> misfit_;
};

}  // namespace djist::ep
