#pragma once

#include "solvers/ep/linear.hpp"
#include "solvers/ep/slab.hpp"
#include "solvers/ep/support_prior.hpp"

namespace djist::ep {

/// What a node believes of each coefficient, in units where |y| = 1.
template <class Scalar>
struct Posterior {
  Gaussians<Scalar> moments;
  Vector<double> probability;

  explicit Posterior(Index n) : moments(n, 0), probability(Vector<double>::Zero(n)) {}

  /// Becomes the mixture of itself and `other`, in which `other` has this weight.
  void blend_in(const Posterior& other, double weight) {
    moments.variance = (1 - weight) * moments.variance + weight * other.moments.variance +
                       weight * (1 - weight) * (other.moments.mean - moments.mean).cwiseAbs2();
    moments.mean = (1 - weight) * moments.mean + weight * other.moments.mean;
    probability = (1 - weight) * probability + weight * other.probability;
  }
  void transfer(Archive& archive) { archive(moments, probability); }
};

/// Expectation propagation (Minka, 2001) with a spike-and-slab prior on one node's own data. It
/// learns the noise and the slab as it goes.
template <class Scalar>
class Inference {
 public:
  Inference(const LocalProblem<Scalar>& problem, double expected_count, int threads);

  /// Goes back to the first iteration's state.
  void restart(double expected_count);
  /// One iteration; true if it changed next to nothing. A cautious iteration allows for the noise
  /// being larger than it seems: it finds less, and takes less noise for signal.
  bool iterate(const SupportPrior& prior, bool cautious);

  const Posterior<Scalar>& posterior() const { return posterior_; }
  /// For each index, the likelihood ratio from the node's own data in the last iteration.
  const Vector<double>& evidence() const { return evidence_; }
  /// The share of |y|^2 that is taken to be noise.
  double noise_share() const { return noise_ * m_; }

  void transfer(Archive& archive) { archive(sites_, posterior_, slab_, noise_); }

 private:
  void learn_noise(const Residual& residual, bool cautious, double rate);

  double m_;
  LinearModel<Scalar> model_;
  Gaussians<Scalar> sites_;
  Gaussians<Scalar> cavities_;
  Posterior<Scalar> posterior_;
  Vector<double> evidence_;
  Slab slab_;
  double noise_;
};

}  // namespace djist::ep
