#pragma once

#include <array>

#include "djist/common/archive.hpp"

namespace djist::ep {

/// What a cavity says about one coefficient, before the prior.
struct Observation {
  double squared_mean = 0;
  double variance = 0;
};

/// A coefficient's posterior. Its mean is `shrinkage` times the cavity's.
struct Belief {
  double probability = 0;
  /// How much likelier the observation is if the coefficient is not zero.
  double evidence = 0;
  double shrinkage = 0;
  double variance = 0;
};

/// The distribution of the coefficients that are not zero, in units where |y| = 1: a mixture of
/// three centred Gaussians, learned by expectation maximisation. The narrowest fits the bulk, the
/// widest could explain half of y alone, and the third lies between them. Real signals need all
/// three: their largest coefficient is often hundreds of times the typical one.
class Slab {
 public:
  Slab(double expected_count, bool complex);

  /// The posterior under prior odds `odds` of not being zero; it is also noted for learn(). If
  /// `freedom` is positive, the cavity's variance counts as an estimate from that many samples, so
  /// that a zero coefficient's observation has Student's tails.
  Belief observe(const Observation& observation, double odds, double freedom);
  /// Refits the mixture to what has been observed since the last call.
  void learn(double noise);

  void transfer(Archive& archive) {
    archive(variances_[0], variances_[1], variances_[2], weights_[0], weights_[1], weights_[2]);
  }

 private:
  using Triple = std::array<double, 3>;

  void set_bulk_variance(double variance);

  bool complex_;
  Triple variances_{};
  Triple weights_;
  Triple counts_{};
  double bulk_energy_ = 0;
};

}  // namespace djist::ep
