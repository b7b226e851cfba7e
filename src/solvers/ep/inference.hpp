#pragma once

#include "solvers/ep/linear/linear_stage.hpp"
#include "solvers/ep/schedule.hpp"
#include "solvers/ep/spike_and_slab.hpp"
#include "solvers/ep/vote_model.hpp"

namespace djist::ep {

/// What a node believes of each coefficient, in units where a snapshot of y has a mean energy of 1.
template <class Scalar>
struct Posterior {
  /// With a variance for each coefficient.
  Gaussians<Scalar> moments;
  Vector<double> probability;

  Posterior() = default;
  Posterior(Index n, Index snapshots)
      : moments{Vector<Scalar>::Zero(Eigen::Index{n} * snapshots), Vector<double>::Zero(n)},
        probability(Vector<double>::Zero(n)) {}

  /// Becomes the mixture of itself and `other`, in which `other` has this weight.
  void blend_in(const Posterior& other, double weight) {
    const Eigen::Index n = probability.size();
    const Vector<double> gaps = (other.moments.mean - moments.mean).cwiseAbs2();
    moments.variance = (1 - weight) * moments.variance + weight * other.moments.variance +
                       weight * (1 - weight) * gaps.reshaped(n, gaps.size() / n).rowwise().mean();
    moments.mean = (1 - weight) * moments.mean + weight * other.moments.mean;
    probability = (1 - weight) * probability + weight * other.probability;
  }
  void transfer(Archive& archive) { archive(moments, probability); }
};

/// Expectation propagation (Minka, 2001) on one node's own data, between a linear stage and the
/// prior. It learns the noise and the prior as it goes.
template <class Scalar>
class Inference {
 public:
  /// The references must outlive it. `y` has a column for each snapshot.
  Inference(LinearStage<Scalar>& stage, const Bands& bands, Matrix<Scalar> y, double expected_count,
            const Tuning& tuning, int threads);

  /// Goes back to the first step's state.
  void restart(double expected_count);
  /// Begins on a new y, from the support that the votes and the node's own word suggest.
  void start_warm(Matrix<Scalar> y, const VoteModel& votes, const Indicator& own);
  /// One step; true if it changed next to nothing.
  bool step(const VoteModel& votes, Phase phase);

  const Matrix<Scalar>& y() const { return y_; }
  const Posterior<Scalar>& posterior() const { return posterior_; }
  /// For each index, the likelihood ratio from the node's own data in the last step.
  const Vector<double>& evidence() const { return evidence_; }
  /// The share of |y|^2 that is taken to be noise.
  double noise_share() const { return noise_ * m_; }

  /// Unit columns explain a unit y with an energy near 1.
  bool has_diverged() const {
    return !(posterior_.moments.mean.squaredNorm() < 10 * static_cast<double>(y_.cols()));
  }
  void set_noise(double variance) { noise_ = variance; }

  void transfer(Archive& archive) { archive(stage_, sites_, posterior_, prior_, noise_); }

 private:
  /// Sums over some coefficients, from one step.
  struct Sums {
    kernels::SlabStatistics slab;
    double size = 0;
    double variance = 0;
    double energy = 0;
    double mean_change = 0;

    void add(const Sums& other);
  };

  Index pool_of(const Bands::Run& run) const;
  template <class Work>
  void for_each_run(const Work& work) const;
  Sums denoise(const Bands::Run& run, const VoteModel& votes, double freedom);
  Vector<double> matched_site_variances() const;
  void move_sites(double mean_step);
  void learn_noise(const Residual& residual, Phase phase);

  LinearStage<Scalar>& stage_;
  const Bands& bands_;
  const Tuning& tuning_;
  int threads_;
  Matrix<Scalar> y_;
  double m_;
  Index n_;
  Gaussians<Scalar> sites_;
  Gaussians<Scalar> cavities_;
  Posterior<Scalar> posterior_;
  Vector<double> evidence_;
  std::vector<Sums> run_sums_;
  SpikeAndSlab prior_;
  double noise_ = 0;
};

}  // namespace djist::ep
