#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "inference/priors/prior.hpp"
#include "operators/linear_algebra.hpp"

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
  ScaleMixture(Vector<double> gains, const std::vector<Feature>& features, WeightPrior tail)
      : gains_(std::move(gains)),
        features_(Matrix<double>::Ones(gains_.size(), std::ssize(features) + 1)),
        usual_weights_(features_.cols() + 1),
        weight_precisions_(features_.cols() + 1),
        terms_(Matrix<double>::Zero(gains_.size(), 5)) {
    Eigen::Index j = 0;
    const auto add = [&](WeightPrior weight) {
      usual_weights_[j] = weight.mean;
      weight_precisions_[j++] = 1 / (weight.deviation * weight.deviation);
    };
    // Next to nothing is known of the level.
    add({-std::log(static_cast<double>(gains_.size())), 10});
    for (const Feature& feature : features) {
      features_.col(j) = feature.values;
      add(feature.weight);
    }
    add(tail);
    weights_ = usual_weights_;
  }

  /// The level, the features' weights, and the tail.
  Vector<double>& weights() { return weights_; }
  double& tail() { return weights_[features_.cols()]; }

  /// Of each coefficient, before any data.
  Vector<double> variances() const {
    const auto n = static_cast<Index>(gains_.size());
    Vector<double> all(n);
    for (const auto& [first, count, band] : single_band(n).runs) {
      all.segment(first, count) = scales(first, count);
    }
    return all * (shares() * (weights_[features_.cols()] * positions()).exp()).sum();
  }

  Denoised denoise(const Observations& seen) override {
    Table gains;
    Table precisions;
    Table posterior = log_densities(seen, gains, precisions);
    normalise_rows(posterior);
    gains *= precisions;
    Denoised denoised{RunArray::Zero(seen.run.count), RunArray::Zero(seen.run.count)};
    auto terms = terms_.middleRows(seen.run.first, seen.run.count).array();
    terms.setZero();
    for (Eigen::Index z = 0; z < gains.cols(); ++z) {
      const double position = positions()[z];
      const RunArray weighted = posterior.col(z) * gains.col(z);
      const RunArray surprise = seen.energy * precisions.col(z);
      const RunArray slope = seen.half_dimension * weighted * (surprise - 1);
      // A curvature that holds even if all columns are alike, as in MacKay's rule.
      const RunArray curvature = seen.half_dimension * weighted * ((1 + surprise) / 2).max(1);
      denoised.shrinkage += weighted;
      terms.col(0) += slope;
      terms.col(1) += position * slope;
      terms.col(2) += curvature;
      terms.col(3) += position * curvature;
      terms.col(4) += position * position * curvature;
    }
    for (Eigen::Index z = 0; z < gains.cols(); ++z) {
      denoised.variance += posterior.col(z) * (gains.col(z) - denoised.shrinkage).square();
    }
    denoised.variance = denoised.variance * seen.energy + denoised.shrinkage * seen.each_variance();
    return denoised;
  }

  Learned learn(double /*noise*/) override {
    const Eigen::Index last = features_.cols();
    Vector<double> change = weight_precisions_.cwiseProduct(usual_weights_ - weights_);
    for (Eigen::Index j = 0; j < last; ++j) change[j] += features_.col(j).dot(terms_.col(0));
    change[last] += terms_.col(1).sum();
    cholesky_solve(curvature_factor(), change);
    const Vector<double> moves = features_ * change.head(last);
    const double largest = std::max(moves.cwiseAbs().maxCoeff(), std::abs(change[last]));
    weights_ += change / std::max(largest / 2, 1.0);
    tail() = std::clamp(tail(), 0.0, 10.0);
    return {.change = largest};
  }

  double log_likelihood(const Observations& seen) const override {
    Table variances;
    Table precisions;
    Table logs = log_densities(seen, variances, precisions);
    return normalise_rows(logs).sum();
  }

  /// Laplace's approximation to the integral over the weights.
  double parameter_cost() const override {
    return (weights_ - usual_weights_).cwiseAbs2().dot(weight_precisions_) / 2 +
           curvature_factor().diagonal().array().log().sum() -
           weight_precisions_.array().log().sum() / 2;
  }

 private:
  /// z takes the whole values from -2 to 4: the upper tail is the one that matters.
  using Classes = Eigen::Array<double, 7, 1>;
  /// A row for each coefficient of a run, and a column for each value of z.
  using Table = Eigen::Array<double, Eigen::Dynamic, Classes::RowsAtCompileTime>;

  static Classes positions() { return Classes::LinSpaced(-2, 4); }
  static Classes shares() {
    const Classes density = (-positions().square() / 2).exp();
    return density / density.sum();
  }

  /// Bounded, so that nothing overflows or vanishes.
  RunArray scales(Index first, Index count) const {
    RunArray logs = RunArray::Zero(count);
    for (Eigen::Index j = 0; j < features_.cols(); ++j) {
      logs += weights_[j] * features_.col(j).segment(first, count).array();
    }
    return logs.max(-80).min(30).exp() * gains_.segment(first, count).array();
  }

  /// `precisions` are of the observations. Returns the log of each class's share of the density.
  Table log_densities(const Observations& seen, Table& variances, Table& precisions) const {
    const RunArray scale = scales(seen.run.first, seen.run.count);
    const RunArray noise = seen.each_variance();
    const Classes factors = (weights_[features_.cols()] * positions()).exp();
    const Classes log_shares = shares().log();
    Table logs(seen.run.count, factors.size());
    variances.resizeLike(logs);
    precisions.resizeLike(logs);
    for (Eigen::Index z = 0; z < factors.size(); ++z) {
      variances.col(z) = scale * factors[z];
      const auto precision = precisions.col(z) = (variances.col(z) + noise).inverse();
      logs.col(z) =
          log_shares[z] + seen.half_dimension * (precision.log() - seen.energy * precision);
    }
    return logs;
  }

  Matrix<double> curvature_factor() const {
    const Eigen::Index last = features_.cols();
    Matrix<double> curvature = weight_precisions_.asDiagonal();
    for (Eigen::Index j = 0; j < last; ++j) {
      const Vector<double> weighted = features_.col(j).cwiseProduct(terms_.col(2));
      for (Eigen::Index k = j; k < last; ++k) curvature(k, j) += features_.col(k).dot(weighted);
      curvature(last, j) = features_.col(j).dot(terms_.col(3));
    }
    curvature(last, last) += terms_.col(4).sum();
    cholesky_in_place(curvature);
    return curvature;
  }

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
