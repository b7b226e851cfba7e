#pragma once

#include "operators/conjugate_gradients.hpp"

namespace djist::inference {

/// How one step of expectation propagation is taken.
struct StepRule {
  /// Damping: the share of the way that a site's mean, and its variance, move to their new values.
  double mean_step = 0.36;
  double variance_step = 0.45;
  /// Where n is far over m, many columns can claim the same residual at once. So a surge in the
  /// support slows the sites' means, to half at this share of m, and raises the noise by this many
  /// times the surge.
  double surge_share = 0.06;
  double noise_per_surge = 5;
  /// A site's variance is at most this many times its coefficient's second moment.
  double widest_site = 2;
  /// The cavities' variances are taken to be this many times what the linear stage says.
  double cavity_inflation = 1;
  /// The exponent of MacKay's rule for the noise; 0 holds it fixed.
  double noise_rate = 0.7;
  /// The prior on the noise, in measurements. It tells only where the fit has left no freedom.
  double noise_pseudo_count = 0.5;
  /// A step has converged if it moved the mean by this share of its variance, and lowered the noise
  /// by less than this share. With ridge sites, no log-variance may move by more than `tolerance`.
  double tolerance = 1e-3;
  double noise_tolerance = 0.1;
  /// For the matrix-free stage.
  SolverLimits solver{1e-2, 15};
};

/// Shares of |y|^2. Less noise would leave C too ill-conditioned for double precision.
inline constexpr double initial_noise_share = 0.06;
inline constexpr double least_noise_share = 1e-10;

}  // namespace djist::inference
