#pragma once

#include <algorithm>
#include <cmath>

namespace djist::jsm {

/// The prior: a coefficient is zero or, at `rate`, a centred Gaussian of variance `slab`.
struct BernoulliGaussian {
  struct Posterior {
    double probability = 0;
    /// The posterior mean is this times the observation.
    double gain = 0;
    double variance = 0;
    /// The mean squared magnitude.
    double energy = 0;
  };

  /// For an observation of squared magnitude `energy`, in `parts` real numbers, with this much
  /// Gaussian noise.
  Posterior posterior(double energy, double noise, int parts) const {
    const double shrink = slab / (slab + noise);
    double probability = 1;
    if (rate < 1) {
      const double evidence = parts * (energy * shrink / noise - std::log1p(slab / noise)) / 2;
      probability = 1 / (1 + (1 - rate) / rate * std::exp(std::min(-evidence, 60.0)));
    }
    const double on_energy = shrink * shrink * energy;
    return {probability, probability * shrink,
            probability * (shrink * noise + (1 - probability) * on_energy),
            probability * (shrink * noise + on_energy)};
  }

  double rate = 1;
  double slab = 1;
};

}  // namespace djist::jsm
