#pragma once

#include "operators/bands.hpp"
#include "operators/conjugate_gradients.hpp"

namespace djist::inference {

/// A value for each coefficient of a run.
using RunArray = Eigen::Array<double, Eigen::Dynamic, 1, 0, Bands::longest_run>;

/// What the cavities say of one run: each coefficient is seen once in each snapshot, in Gaussian
/// noise. Priors are centred and treat all snapshots alike, so they need only the squared sizes.
struct Observations {
  Bands::Run run;
  /// Among the runs.
  std::size_t position = 0;
  /// Half the real numbers in all snapshots of a coefficient.
  double half_dimension = 0.5;
  /// The mean over the snapshots.
  RunArray energy;
  /// Of the noise: one for each coefficient, or one for all.
  RunArray variance;

  RunArray each_variance() const {
    return variance.size() == 1 ? RunArray::Constant(run.count, variance[0]) : variance;
  }
};

/// The posterior of a run. Its mean is the observation times the shrinkage.
struct Denoised {
  RunArray shrinkage;
  RunArray variance;
};

/// What learning changed in a prior.
struct Learned {
  /// How many more coefficients than before seem not to be zero.
  double surge = 0;
  /// The largest change in a log-variance.
  double change = 0;
};

/// A distribution of independent coefficients, with parameters that it learns.
class Prior {
 public:
  virtual ~Prior() = default;

  /// Called for every run, perhaps for several at once. It keeps what learn() needs.
  virtual Denoised denoise(const Observations& seen) = 0;
  /// `noise` is the variance of one measurement.
  virtual Learned learn(double noise) = 0;
  /// The log-density of the observations. Here and in all evidence, factors of pi are left out.
  virtual double log_likelihood(const Observations& seen) const = 0;
  /// What fitting the parameters to the last observations takes from the log-evidence.
  virtual double parameter_cost() const { return 0; }
};

/// For each row of `logs`, the logarithm of the sum of its exponentials. Each entry becomes its
/// share of that sum.
template <class Logs>
RunArray normalise_rows(Logs& logs) {
  RunArray largest = logs.col(0);
  for (Eigen::Index j = 1; j < logs.cols(); ++j) largest = largest.max(logs.col(j));
  RunArray sums = RunArray::Zero(logs.rows());
  for (Eigen::Index j = 0; j < logs.cols(); ++j) {
    sums += logs.col(j) = (logs.col(j) - largest).max(-200).exp();
  }
  logs.colwise() *= RunArray(sums.inverse());
  return largest + sums.log();
}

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
