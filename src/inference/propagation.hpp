#pragma once

#include <functional>

#include "djist/common/archive.hpp"
#include "inference/directions.hpp"
#include "inference/linear/stage.hpp"
#include "inference/priors/prior.hpp"
#include "inference/step_rule.hpp"
#include "operators/parts.hpp"

namespace djist::inference {

/// A Gaussian for each coefficient. Its snapshots have a mean each, and share the variance.
template <class Scalar>
struct Gaussians {
  /// n values for each snapshot, one snapshot after another.
  Vector<Scalar> mean;
  /// One for each coefficient, or for each pool.
  Vector<double> variance;

  /// Becomes the mixture of itself and `other`, in which `other` has this weight.
  void blend_in(const Gaussians& other, double weight) {
    const Eigen::Index n = variance.size();
    const Vector<double> gaps = (other.mean - mean).cwiseAbs2();
    variance = (1 - weight) * variance + weight * other.variance +
               weight * (1 - weight) * gaps.reshaped(n, gaps.size() / n).rowwise().mean();
    mean = (1 - weight) * mean + weight * other.mean;
  }
  void transfer(Archive& archive) { archive(mean, variance); }
};

/// How the sites reproduce the posterior mean.
enum class Sites : std::uint8_t {
  /// By their means, as in plain EP.
  shifted,
  /// By a second variance, as in ridge regression, at twice the cost. The fixed points are the
  /// same, but no step fits y worse than zero does, so coherent columns cannot make it diverge.
  ridge
};

/// Expectation propagation (Minka, 2001) for y = A x + noise, between a linear stage and a prior,
/// for any number of snapshots. It learns the noise and the prior as it goes. A snapshot of y
/// should have an energy near 1. docs/dj-ep.md derives every formula.
template <class Scalar>
class Propagation {
 public:
  /// The first two must outlive it.
  Propagation(LinearStage<Scalar>& stage, const Bands& bands, Sites kind, int threads);

  /// `y` has a column for each snapshot. The sites stay, if the snapshots are as many as before.
  void pose(Matrix<Scalar> y);
  /// Centres the sites. There is one variance for each of pools().
  void restart(const Vector<double>& variances, double noise);
  Eigen::Index pools() const {
    if (!is_pooled()) return n_;
    return stage_.pooling() == Pooling::bands ? bands_.count() : 1;
  }
  /// Centring or repeating rows makes y vanish where A does. That says nothing of the noise, but
  /// would pass for proof that there is none. Returns how many rows do so; it spoils the sites.
  double count_repeated_rows();

  /// One step; true if it changed next to nothing.
  bool step(Prior& prior, const StepRule& rule);
  /// EP's estimate of log p(y), less that of white noise of energy 1. It finds the cavities and the
  /// posterior anew, and moves nothing.
  double evidence(Prior& prior, const StepRule& rule);
  /// The linear part of a step. It leaves A^H C^-1 (y - A r) as the cavities' means.
  void correlate(const StepRule& rule);
  /// Calls `take` with draws of the error that a Gaussian prior of these variances would leave.
  void draw_errors(const Vector<double>& variances, int count, SolverLimits limits,
                   const std::function<void(Vector<Scalar>)>& take);

  const Gaussians<Scalar>& sites() const { return sites_; }
  const Gaussians<Scalar>& cavities() const { return cavities_; }
  const Gaussians<Scalar>& posterior() const { return posterior_; }
  const Resolution& resolution() const { return resolution_; }
  /// Of a snapshot of y, less the linear fit, and the rows that this fit has not used up.
  double residual_energy() const { return residual_energy_; }
  double freedom() const { return resolution_.freedom; }
  double measurements() const { return stage_.a().rows() + stage_.spare_rows() - repeated_rows; }
  /// The share of a new y's energy that the linear fit would miss, by generalised cross-validation.
  double prediction_error() const {
    return residual_energy_ * std::pow(measurements() / std::max(freedom(), 1e-9), 2);
  }
  double noise_share() const { return noise * measurements(); }

  void transfer(Archive& archive);

  /// The variance of a measurement's noise.
  double noise = 0;
  double repeated_rows = 0;
  /// x has a further, white part of this variance, which counts as noise.
  double spread = 0;
  /// x also contains these.
  Directions<Scalar> directions;

 private:
  /// Sums over some coefficients, from one step.
  struct Sums {
    double size = 0;
    double variance = 0;
    double energy = 0;
    double change = 0;

    void add(const Sums& other) {
      size += other.size;
      variance += other.variance;
      energy += other.energy;
      change += other.change;
    }
  };

  double half_dimension() const {
    return static_cast<double>(data_.y.cols()) * parts_of<Scalar> / 2;
  }
  bool is_pooled() const { return kind_ == Sites::shifted && stage_.pooling() != Pooling::none; }
  Index pool_of(const Bands::Run& run) const {
    return stage_.pooling() == Pooling::bands ? run.band : 0;
  }
  /// A run's part of something that has a value for each pool.
  RunArray of_run(const Vector<double>& pooled, const Bands::Run& run) const {
    if (is_pooled()) return RunArray::Constant(run.count, pooled[pool_of(run)]);
    return pooled.segment(run.first, run.count);
  }
  template <class Work>
  void for_each_run(const Work& work) const;
  void set_covariance(const Vector<double>& variances) {
    if (spread > 0) return stage_.set_covariance(variances.array() + spread, noise);
    stage_.set_covariance(variances, noise);
  }
  /// `calibrates` corrects the cavities' variances, for which the evidence has no term.
  void observe(Prior& prior, const StepRule& rule, bool calibrates);
  void find_cavities(bool calibrates);
  Observations observations(std::size_t position) const;
  Sums denoise(Prior& prior, std::size_t position);
  Vector<double> matched_variances(const StepRule& rule) const;
  void move_shifted_sites(const StepRule& rule, double surge);
  double move_ridge_sites(const StepRule& rule);
  void learn_noise(const StepRule& rule);

  LinearStage<Scalar>& stage_;
  const Bands& bands_;
  Sites kind_;
  int threads_;
  Index n_;
  ReducedData<Scalar> data_;

  Gaussians<Scalar> sites_;
  Gaussians<Scalar> cavities_;
  Gaussians<Scalar> posterior_;
  Resolution resolution_;
  double residual_energy_ = 0;
  std::vector<Sums> run_sums_;
  /// The stage's right-hand sides, and its solutions, from which the next solves start.
  Matrix<Scalar> sides_;
  Matrix<Scalar> solved_;
  Matrix<Scalar> simulated_;
  /// For ridge sites: their second variances, the prior's shrinkage, and each one's last move and
  /// step length.
  Vector<double> ridge_;
  Eigen::ArrayXd shrinkage_;
  Eigen::ArrayXd last_moves_;
  Eigen::ArrayXd step_lengths_;
};

}  // namespace djist::inference
