#pragma once

#include <limits>

#include "solvers/jsm/bernoulli_gaussian.hpp"
#include "solvers/jsm/scaled_system.hpp"
#include "solvers/jsm/tuning.hpp"

namespace djist::jsm {

/// A node's own sparse part, by expectation propagation with a site for each coefficient. To it,
/// the uncertainty of the common part is more noise.
template <class Scalar>
struct PrivatePart {
  /// Improves the sites, and leaves `system` factored with them. `residual` is y less A times the
  /// common part's cavity mean, and `common_variance` that cavity's variance.
  void infer(ScaledSystem<Scalar>& system, const Vector<Scalar>& residual, double common_variance,
             double noise, const BernoulliGaussian& prior, int iterations) {
    if (site_mean.size() == 0) start(system.cols(), prior);
    for (int iteration = 0;; ++iteration) {
      const Vector<double> curvature =
          system.factor(noise, site_variance.array() + common_variance);
      if (iteration == iterations) return;
      const Vector<Scalar> pull = system.adjoint(system.solve(residual - system.apply(site_mean)));
      for (Index i = 0; i < pull.size(); ++i) {
        if (curvature[i] > 0) update(i, pull[i], curvature[i], prior);
      }
    }
  }

  /// The last word. An iteration that wanders can end anywhere, so this goes on from the sites and
  /// also starts afresh, and keeps the most probable answer that it meets.
  void conclude(ScaledSystem<Scalar>& system, const Vector<Scalar>& residual,
                double common_variance, double noise, const BernoulliGaussian& prior) {
    const double row_variance = noise + common_variance;
    const double index_cost =
        -2 * std::log(prior.rate) / parts_of<Scalar> + std::log1p(prior.slab / row_variance);
    PrivatePart best = *this;
    double least_cost = std::numeric_limits<double>::infinity();
    for (int attempt = 0; attempt < 2; ++attempt) {
      for (int round = 0; round < tuning::final_private_rounds; ++round) {
        infer(system, residual, common_variance, noise, prior, tuning::private_iterations);
        const double misfit = (residual - system.apply(mean)).squaredNorm() / row_variance;
        const auto rows = static_cast<double>(residual.size());
        is_doubtful =
            misfit > 4 * rows || (residual.size() < mean.size() && probability.sum() > rows / 3);
        const double cost = misfit + index_cost * probability.sum();
        if (cost < least_cost) best = *this;
        least_cost = std::min(least_cost, cost);
      }
      if (!best.is_doubtful) break;
      start(system.cols(), prior);
    }
    *this = std::move(best);
  }

  double energy() const { return mean.squaredNorm() + variance.sum(); }
  void transfer(Archive& archive) {
    archive(site_mean, site_variance, mean, variance, probability, is_doubtful);
  }

  Vector<Scalar> site_mean;
  Vector<double> site_variance;
  /// The posterior.
  Vector<Scalar> mean;
  Vector<double> variance;
  Vector<double> probability;
  /// The last word does not fit, or has so many non-zeros that it would fit anything.
  bool is_doubtful = false;

 private:
  void start(Index n, const BernoulliGaussian& prior) {
    mean = site_mean = Vector<Scalar>::Zero(n);
    variance = site_variance = Vector<double>::Constant(n, prior.rate * prior.slab);
    probability = Vector<double>::Constant(n, prior.rate);
  }

  void update(Index i, Scalar pull, double curvature, const BernoulliGaussian& prior) {
    const double width = site_variance[i];
    const double cavity_variance = std::max(1 / curvature - width, 1e-15 / curvature);
    const Scalar cavity = site_mean[i] + pull / curvature;
    const auto posterior = prior.posterior(std::norm(cavity), cavity_variance, parts_of<Scalar>);
    mean[i] = posterior.gain * cavity;
    variance[i] = posterior.variance;
    probability[i] = posterior.probability;

    // Damping the moments is far steadier here than damping the site.
    constexpr double taken = tuning::private_damping;
    const Scalar damped_mean = (1 - taken) * (site_mean[i] + width * pull) + taken * mean[i];
    const double damped_variance =
        (1 - taken) * width * curvature * cavity_variance + taken * variance[i];
    const double share = std::clamp(damped_variance / cavity_variance, 1e-9,
                                    tuning::widest_site / (1 + tuning::widest_site));
    site_variance[i] = cavity_variance * share / (1 - share);
    site_mean[i] = damped_mean + (damped_mean - cavity) * (share / (1 - share));
  }
};

}  // namespace djist::jsm
