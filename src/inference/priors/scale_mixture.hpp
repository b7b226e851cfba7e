#pragma once

#include <vector>

#include "djist/common/archive.hpp"
#include "inference/priors/prior.hpp"

namespace djist::inference {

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

/// Under the scale mixture no coefficient is zero. The support is those that are over twice the
/// deviation they are seen with, and this is the chance of that for a posterior of this size.
inline double chance_of_standing_out(double size, double variance, double cavity_variance) {
  const double edge = 2 * std::sqrt(cavity_variance);
  const double width = std::sqrt(2 * variance) + 1e-300;
  return (std::erfc((edge - size) / width) + std::erfc((edge + size) / width)) / 2;
}

/// The prior for signals that decay or are dense, a Gaussian scale mixture:
///
///     x_i ~ N(0, gain_i exp(level + sum_j weight_j feature_ji + tail z_i)),   z_i ~ N(0, 1)
///
/// With no tail and no features it is ridge regression; with a long tail it is nearly sparse. The
/// level, the weights and the tail take a Newton step towards their posterior mode in each step.
class ScaleMixture final : public Prior {
 public:
  /// `gains` are the squared factors from the units that the features speak of to the stage's.
  ScaleMixture(Vector<double> gains, const std::vector<Feature>& features, WeightPrior tail);

  /// The level, the features' weights, and the tail.
  Vector<double>& weights() { return weights_; }
  double& tail() { return weights_[features_.cols()]; }
  /// Of each coefficient, before any data.
  Vector<double> variances() const;

  Denoised denoise(const Observations& seen) override;
  Learned learn(double noise) override;
  double log_likelihood(const Observations& seen) const override;
  /// Laplace's approximation to the integral over the weights.
  double parameter_cost() const override;

 private:
  /// z takes the whole values from -2 to 4: the upper tail is the one that matters.
  using Classes = Eigen::Array<double, 7, 1>;
  /// A row for each coefficient of a run, and a column for each value of z.
  using Table = Eigen::Array<double, Eigen::Dynamic, Classes::RowsAtCompileTime>;

  static Classes positions() { return Classes::LinSpaced(-2, 4); }
  static Classes shares();
  RunArray scales(Index first, Index count) const;
  /// `precisions` are of the observations. Returns the log of each class's share of the density.
  Table log_densities(const Observations& seen, Table& variances, Table& precisions) const;
  Matrix<double> curvature_factor() const;

  Vector<double> gains_;
  /// The first is 1 throughout.
  Matrix<double> features_;
  Vector<double> usual_weights_;
  Vector<double> weight_precisions_;
  Vector<double> weights_;
  /// For each index: the log-evidence's slopes in the log-scale and the tail, then its curvatures
  /// in the log-scale, in both, and in the tail.
  Matrix<double> terms_;
};

}  // namespace djist::inference
