#include "solvers/jsm/fusion.hpp"

#include <limits>
#include <utility>

#include "solvers/jsm/tuning.hpp"

namespace djist::jsm {

Fusion::Fusion(const Shape& shape)
    : shape_(shape),
      gradient_(Reals::Zero(shape.reals())),
      last_change_(gradient_),
      calm_mean_(gradient_) {}

Verdict Fusion::begin(const Survey& network, double overlap) {
  nodes_ = network.nodes;
  rows_ = network.rows;
  overlap_ = overlap;
  noise_ = tuning::first_noise;
  damping_ceiling_ = tuning::most_damping;
  last_cavity_noise_ = std::numeric_limits<double>::max();
  // Each prior starts with about as many non-zeros as its rows could recover.
  const bool dense = shape_.model == SignalModel::jsm3;
  prior_.rate = dense ? 1 : std::min(0.2 * rows_ / overlap_ / shape_.n, 0.5);
  prior_.slab = 1 / prior_.rate;
  private_prior_.rate = std::min(0.15 * rows_ / nodes_ / shape_.n, 0.15);
  private_prior_.slab = dense ? 2 : 0.2 / private_prior_.rate;
  return verdict(Reals::Zero(shape_.reals()), 1, overlap_);
}

Verdict Fusion::judge(const Evidence& evidence, const Belief& belief) {
  absorb(evidence, belief);
  const double variance = 1 / precision_;
  // Overlap widens the nodes' cavities, so that they are less surprised than they should be.
  double surprise = evidence.surprise / evidence.precision;
  surprise = std::max(surprise, std::min(1.0, surprise * overlap_));
  const double rounding = tuning::rounding_share * std::pow(belief.coarseness(), 2);
  const double noise = variance * surprise * (1 + rounding * (nodes_ - 1) / nodes_);
  const Reals cavity = belief.mean + variance * gradient_;

  Posterior posterior = denoise(cavity, noise, belief);
  for (int refit = 0; refit < 2 && belief.phase == Phase::all_indices; ++refit) {
    learn_common_prior(posterior);
    posterior = denoise(cavity, noise, belief);
  }
  if (shape_.has_private_part()) learn_private_prior(evidence);
  // MacKay's update, at most threefold.
  noise_ *= std::pow(std::clamp(evidence.misfit / rows_, 1 / 3.0, 3.0), damping_);
  noise_ = std::max(noise_, tuning::exact_variance / 100);

  bool done = has_calmed(posterior, noise, belief);
  const double rounding_error = std::pow(belief.coarseness(), 2) * posterior.variance;
  if (done && refinements_ < tuning::most_refinements &&
      rounding_error > tuning::negligible_error * posterior.mean.squaredNorm()) {
    ++refinements_;
    calm_sweeps_ = 0;
    done = false;
  }
  done = done || noise < tuning::exact_variance;

  // The nodes need the posterior variance as their own model would have it, without the surprise.
  const double slope = std::max(posterior.variance / (shape_.n * noise), 1e-3);
  Verdict result = verdict(
      posterior.mean, belief.coarseness() * tuning::estimate_step * std::sqrt(noise / shape_.parts),
      overlap_ * variance * slope);
  const Vector<double>& probability = posterior.probability;
  const double doubt = probability.sum() - probability.squaredNorm();
  if (done || ++sweeps_ >= tuning::most_sweeps) {
    // A noise above 1 is a fit that is worse than zero.
    result.phase =
        done && noise_ < 1.5 && !could_be_chance(posterior) ? Phase::converged : Phase::doubted;
    result.variance = noise * prior_.slab / (noise + prior_.slab);
    result.probability = probability;
    // Four deviations of a difference. A column has an energy of m / n on each node.
    result.resolution = 4 * std::sqrt(2 * (noise_ + variance * slope) * shape_.n * nodes_ / rows_);
  } else if (shape_.model != SignalModel::jsm3 &&
             noise < tuning::fast_progress * last_cavity_noise_ &&
             doubt < tuning::doubtful_share * probability.sum()) {
    result.phase = Phase::support_only;
  }
  last_cavity_noise_ = noise;
  last_variance_ = posterior.variance;
  return result;
}

void Fusion::absorb(const Evidence& evidence, const Belief& belief) {
  const double stable = tuning::most_gain * evidence.precision / evidence.curvature;
  damping_ = std::min({damping_ceiling_, stable, 1.3 * damping_});
  damping_ = sweeps_ == 0 ? 1 : std::max(damping_, tuning::least_damping);
  // The nodes damp their own sites by the rounded figure.
  const double taken = Belief::rounded_damping(damping_);
  precision_ += taken * (evidence.precision - precision_);
  for (Index at = 0; at < shape_.reals(); ++at) {
    if (belief.carries(at / shape_.parts, shape_)) {
      gradient_[at] += taken * (evidence.gradient[at] - gradient_[at]);
    }
  }
}

Fusion::Posterior Fusion::denoise(const Reals& cavity, double noise, const Belief& belief) const {
  Posterior all{Reals::Zero(shape_.reals()), Vector<double>::Zero(shape_.n)};
  for (Index i = 0; i < shape_.n; ++i) {
    if (!belief.carries(i, shape_)) continue;
    const Index at = i * shape_.parts;
    const auto seen = cavity.segment(at, shape_.parts);
    const auto one = prior_.posterior(seen.squaredNorm(), noise, shape_.parts);
    all.mean.segment(at, shape_.parts) = one.gain * seen;
    all.probability[i] = one.probability;
    all.variance += one.variance;
    all.energy += one.energy;
  }
  return all;
}

// Both priors are learned by expectation maximisation, with pseudo-counts.

void Fusion::learn_common_prior(const Posterior& posterior) {
  const double count = posterior.probability.sum();
  if (shape_.model != SignalModel::jsm3) prior_.rate = (count + 1) / (shape_.n + 2);
  prior_.slab = (posterior.energy + prior_.slab / 2) / (count + 0.5);
}

void Fusion::learn_private_prior(const Evidence& evidence) {
  // With more non-zeros than this, a private part would fit anything.
  const double most = std::min(0.3 * rows_ / nodes_ / shape_.n, 0.3);
  private_prior_.rate = std::min((evidence.private_count + 1) / (nodes_ * shape_.n + 2), most);
  private_prior_.slab =
      (evidence.private_energy + private_prior_.slab) / (evidence.private_count + 1);
  // Nor has it more energy than the whole signal. Without this bound, an error can feed itself.
  private_prior_.slab = std::min(private_prior_.slab, 1 / private_prior_.rate);
}

bool Fusion::has_calmed(const Posterior& posterior, double noise, const Belief& belief) {
  const double allowed =
      tuning::calm_movement * std::pow(belief.coarseness(), 2) * posterior.variance;
  if (noise < tuning::fast_progress * calm_noise_ || noise > 1.5 * calm_noise_ ||
      (posterior.mean - calm_mean_).squaredNorm() > allowed) {
    calm_mean_ = posterior.mean;
    calm_noise_ = noise;
    calm_sweeps_ = 0;
    return false;
  }
  calm_sweeps_ += damping_ / tuning::most_damping;
  const int needed = tuning::calm_sweeps * (shape_.has_private_part() ? 2 : 1);
  return belief.phase == Phase::all_indices && calm_sweeps_ >= 0.99 * needed;
}

/// Where there are fewer independent rows than unknowns, any y has a fit with as many non-zeros.
bool Fusion::could_be_chance(const Posterior& posterior) const {
  const double own = shape_.has_private_part() ? private_prior_.rate * shape_.n * nodes_ : 0;
  const double rows = rows_ / overlap_;
  return rows < shape_.n + own && posterior.probability.sum() + own > 0.6 * rows;
}

void Fusion::follow(const Belief& belief) {
  gradient_ -= precision_ * belief.change;
  const double size = belief.change.norm();
  const bool swings =
      belief.change.dot(last_change_) < tuning::swinging_cosine * size * last_change_.norm() &&
      size * size > tuning::calm_movement * last_variance_;
  damping_ceiling_ = std::clamp((swings ? 0.7 : 1.05) * damping_ceiling_, tuning::least_damping,
                                tuning::most_damping);
  last_change_ = belief.change;
}

Verdict Fusion::verdict(Reals mean, double step, double variance) const {
  return {.refinements = refinements_,
          .mean = std::move(mean),
          .step = step,
          .variance = variance,
          .noise = noise_,
          .damping = damping_,
          .private_prior = private_prior_};
}

void Fusion::transfer(Archive& archive) {
  archive(nodes_, rows_, overlap_, precision_, gradient_, prior_.rate, prior_.slab,
          private_prior_.rate, private_prior_.slab, noise_, damping_, damping_ceiling_,
          last_change_, sweeps_, refinements_, last_cavity_noise_, last_variance_, calm_mean_,
          calm_noise_, calm_sweeps_);
}

}  // namespace djist::jsm
