#pragma once

#include <vector>

#include "djist/common/archive.hpp"
#include "solvers/mixture/gaussian_stage.hpp"

namespace djist::mixture {

/// A Gaussian prior on a weight that the data then correct.
struct WeightPrior {
  double mean = 0;
  double deviation = 1;
};

/// Something known of each index that may tell how large its coefficient is.
struct Feature {
  Vector<double> values;
  WeightPrior weight;
};

/// A prior on the coefficients, in units where |y| = 1:
///
///     x = mean + directions b + e,    e_i ~ N(0, exp(level + sum_j weight_j feature_ji + tail
///     z_i))
///
/// with standard Gaussian z_i. With no tail and no features it is ridge regression; with a long
/// tail it is sparse.
template <class Scalar>
struct Hypothesis {
  std::vector<Feature> features;
  WeightPrior tail;
  /// May be empty.
  Vector<Scalar> mean{};
  /// Of norm 1 or less.
  Matrix<Scalar> directions{};
  /// The variance that each entry of b is expected to have.
  Vector<double> direction_variances{};
};

/// A posterior.
template <class Scalar>
struct Fit {
  Vector<Scalar> mean;
  Vector<double> variance;
  /// The variance with which y alone, given all other coefficients' priors, measures each one.
  Vector<double> cavity_variance;
  /// That measurement's square, over that variance.
  Vector<double> significance;
  /// The Gaussian prior that gives nearly the same variances.
  Vector<double> site_variance;
  double noise = 0;
  /// The level, the features' weights, and the tail.
  Vector<double> weights;
  /// log p(y | hypothesis), less that of white noise. Only an exact stage gives it.
  double evidence = 0;

  void transfer(Archive& archive) {
    archive(mean, variance, cavity_variance, significance, site_variance, noise, weights, evidence);
  }
};

/// Keeps the covariance well enough conditioned for double precision.
constexpr double least_noise_share = 1e-10;

/// Expectation propagation, with the weights and the noise set by the marginal likelihood.
/// `column_energies` are the squared norms of the stage's columns. `earlier`, if given, is the fit
/// of a hypothesis whose features are the first of this one's. Adds its iterations to `steps`.
template <class Scalar>
Fit<Scalar> fit(GaussianStage<Scalar>& stage, const Vector<double>& column_energies,
                const Hypothesis<Scalar>& hypothesis, const Fit<Scalar>* earlier,
                std::int64_t& steps);

/// Bayesian model averaging. What cannot be averaged is taken from the likelier of the two.
template <class Scalar>
Fit<Scalar> average(const Fit<Scalar>& first, const Fit<Scalar>& second);

/// Turns -half_dimension (log det C + y^H C^-1 y) into a Fit's evidence.
double relative_evidence(double log_likelihood, double half_dimension, double measurements,
                         double noise);

}  // namespace djist::mixture
