#include "solvers/ep/inference.hpp"

#include <algorithm>
#include <cmath>

namespace djist::ep {
namespace {

/// The share of the way that a site's mean, and its variance, move to their new values.
constexpr double site_step = 0.36;
constexpr double site_variance_step = 0.45;
/// Where n is far over m, or the noise is underrated, many columns can claim the same residual at
/// once, and more do in each iteration. So a surge in the expected support, as a share of m, slows
/// the sites' means (to half at `calm_surge`) and raises the noise. Their variances go on growing,
/// which lets the claims compete.
constexpr double calm_surge = 0.06;
constexpr double least_site_step = 0.08;
constexpr double noise_per_surge = 5;
/// A site's variance is at most this many times its coefficient's second moment. A posterior wider
/// than its cavity asks for an infinite variance, and a few such sites make the iteration diverge.
constexpr double widest_site = 2;

constexpr double initial_noise_share = 0.06;
/// Keeps the covariance well enough conditioned for double precision.
constexpr double least_noise_share = 1e-10;
/// Until it turns cautious, a node does not give up and call most of y noise.
constexpr double most_bold_noise_share = 0.3;
/// The noise falls slowly, so that the strong coefficients are found before the weak are sought.
constexpr double noise_learning_rate = 0.15;
constexpr double final_noise_learning_rate = 0.7;

/// Changes below these count as none: of a probability, of the mean relative to the noise, and of
/// the noise relative to itself.
constexpr double probability_tolerance = 0.01;
constexpr double energy_tolerance = 1e-3;
constexpr double noise_tolerance = 0.1;

}  // namespace

template <class Scalar>
Inference<Scalar>::Inference(const LocalProblem<Scalar>& problem, double expected_count,
                             int threads)
    : m_(problem.a->rows()),
      model_(problem, threads),
      sites_(problem.a->cols(), 1.0 / problem.a->cols()),
      cavities_(problem.a->cols(), 0),
      posterior_(problem.a->cols()),
      evidence_(Vector<double>::Ones(problem.a->cols())),
      slab_(expected_count, std::is_same_v<Scalar, Complex>),
      noise_(initial_noise_share / m_) {}

template <class Scalar>
void Inference<Scalar>::restart(double expected_count) {
  sites_.mean.setZero();
  sites_.variance.setConstant(1 / static_cast<double>(evidence_.size()));
  slab_ = Slab(expected_count, std::is_same_v<Scalar, Complex>);
  noise_ = initial_noise_share / m_;
}

template <class Scalar>
bool Inference<Scalar>::iterate(const SupportPrior& prior, bool cautious) {
  const Residual residual = model_.find_cavities(sites_, noise_, cavities_);
  const double freedom = cautious ? std::max(m_ - prior.count(), 2.0) : 0;
  const double earlier_count = std::max(posterior_.probability.sum(), prior.count());
  double probability_change = 0;
  double mean_change = 0;
  for (Index i = 0; i < evidence_.size(); ++i) {
    const Scalar seen = cavities_.mean[i];
    const double spread = cavities_.variance[i];
    const Belief belief =
        slab_.observe({Eigen::numext::abs2(seen), spread}, prior.odds(i), freedom);
    const Scalar mean = belief.shrinkage * seen;
    probability_change =
        std::max(probability_change, std::abs(belief.probability - posterior_.probability[i]));
    mean_change += Eigen::numext::abs2(mean - posterior_.moments.mean[i]);
    posterior_.probability[i] = belief.probability;
    posterior_.moments.mean[i] = mean;
    posterior_.moments.variance[i] = belief.variance;
    evidence_[i] = belief.evidence;

    // The site that, times the cavity, has the posterior's mean and, if it can, its variance.
    double variance = widest_site * (belief.variance + Eigen::numext::abs2(mean));
    if (belief.variance < spread) {
      variance = std::min(variance, belief.variance * spread / (spread - belief.variance));
    }
    sites_.variance[i] += site_variance_step * (variance - sites_.variance[i]);
    // The cavity is spent, and keeps the site's new mean until the step is known.
    cavities_.mean[i] = mean + (variance / spread) * (mean - seen);
  }
  const double surge = std::max(posterior_.probability.sum() - earlier_count, 0.0) / m_;
  const double step = std::max(site_step / (1 + std::pow(surge / calm_surge, 2)), least_site_step);
  sites_.mean += step * (cavities_.mean - sites_.mean);
  noise_ = std::min(noise_ * (1 + noise_per_surge * surge), 0.9 / m_);
  slab_.learn(noise_);
  const bool steady =
      probability_change < probability_tolerance && mean_change < energy_tolerance * noise_share();
  const bool finishing = cautious && probability_change < probability_tolerance;
  const double earlier_noise = noise_;
  learn_noise(residual, cautious, finishing ? final_noise_learning_rate : noise_learning_rate);
  // The deviations are only as right as the noise, which may still be falling when all else is
  // still.
  return steady && (!cautious || std::abs(noise_ / earlier_noise - 1) < noise_tolerance);
}

/// A damped form of MacKay's fixed-point rule. Caution adds half a measurement's worth of noise to
/// the residual, which tells only where the fit has left next to no freedom.
template <class Scalar>
void Inference<Scalar>::learn_noise(const Residual& residual, bool cautious, double rate) {
  const double ratio =
      (residual.energy / noise_ + (cautious ? 0.5 : 0)) / std::max(residual.freedom, 1e-9);
  const double share = noise_share() * std::pow(std::clamp(ratio, 0.1, 10.0), rate);
  // At least one measurement's worth of y is taken to be signal.
  const double most = std::min(1 - 1 / m_, cautious ? 1 : most_bold_noise_share);
  noise_ = std::max(std::min(share, most), least_noise_share) / m_;
}

template class Inference<double>;
template class Inference<Complex>;

}  // namespace djist::ep
