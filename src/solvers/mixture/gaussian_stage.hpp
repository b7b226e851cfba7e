#pragma once

#include <functional>
#include <memory>

#include "djist/operators/sensing.hpp"
#include "operators/bands.hpp"

namespace djist::mixture {

/// The exponent of a Gaussian density is -half_dimension |x|^2 / variance.
template <class Scalar>
constexpr double half_dimension = std::is_same_v<Scalar, Complex> ? 1 : 0.5;

/// A centred Gaussian prior, under which y has the covariance C = A diag(variances) A^H + noise I.
struct GaussianPrior {
  /// One for each coefficient, then one for each direction.
  Vector<double> variances;
  double noise = 0;
};

/// How well y and the prior on all other coefficients determine each one.
struct Resolution {
  Vector<double> cavity_variances;
  /// The measurements that the fit has not used up: noise tr C^-1.
  double freedom = 0;
};

template <class Scalar>
struct Correlation {
  /// A^H C^-1 y. Times the variances, it is the posterior mean.
  Vector<Scalar> products;
  /// Of y less the posterior mean's image.
  double residual_energy = 0;
};

/// The linear model y = A (mean + x + directions b) + noise, with Gaussian priors on x and b.
template <class Scalar>
class GaussianStage {
 public:
  virtual ~GaussianStage() = default;

  /// Whether log determinants, and so the evidence, are known.
  virtual bool is_exact() const = 0;
  /// The measurements, less those that only repeat others.
  virtual double measurements() const = 0;
  /// Each direction acts as one more column of A. `mean` may be empty.
  virtual void pose(const Vector<Scalar>& mean, const Matrix<Scalar>& directions) = 0;
  virtual Resolution resolve(const GaussianPrior& prior) = 0;
  virtual Correlation<Scalar> correlate(const GaussianPrior& prior) = 0;
  /// log det C; 0 where the stage is not exact.
  virtual double log_determinant(const GaussianPrior& prior) = 0;
  /// Calls `take` with `count` draws of the posterior mean's error, the same in every call.
  virtual void draw_errors(const GaussianPrior& prior, int count,
                           const std::function<void(Vector<Scalar>&)>& take) = 0;
};

// The stage's A is `a` with each column times its scale. `a` must outlive it.

template <class Scalar>
std::unique_ptr<GaussianStage<Scalar>> exact_gaussian_stage(const Sensing<Scalar>& a,
                                                            const Vector<double>& scales,
                                                            const Vector<Scalar>& y, int threads);
template <class Scalar>
std::unique_ptr<GaussianStage<Scalar>> iterative_gaussian_stage(const Sensing<Scalar>& a,
                                                                const Vector<double>& scales,
                                                                const Vector<Scalar>& y,
                                                                Bands bands);

}  // namespace djist::mixture
