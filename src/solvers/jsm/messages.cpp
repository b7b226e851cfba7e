#include "solvers/jsm/messages.hpp"

#include "solvers/jsm/tuning.hpp"

namespace djist::jsm {

Belief::Belief(const Shape& shape) : mean(Reals::Zero(shape.reals())), change(mean) {}

void Belief::pass(Passage& passage, const Shape& shape, const Verdict& verdict) {
  step.pass(passage, verdict.step);
  const double size = step.value();
  change = -mean;
  for (Index i = 0; i < shape.n; ++i) {
    if (!carries(i, shape)) continue;
    for (Index at = i * shape.parts; at < (i + 1) * shape.parts; ++at) {
      passage.change(mean[at], verdict.mean[at], size);
      // Steps differ between sweeps, so a return to zero would seldom be exact.
      if (std::abs(mean[at]) <= size / 2) mean[at] = 0;
    }
  }
  change += mean;

  phase = static_cast<Phase>(passage.integer(static_cast<int>(verdict.phase)));
  refinements += passage.integer(verdict.refinements - refinements);
  variance.pass(passage, verdict.variance);
  noise.pass(passage, verdict.noise);
  damping.pass(passage, verdict.damping);
  if (shape.has_private_part()) {
    private_rate.pass(passage, verdict.private_prior.rate);
    private_slab.pass(passage, verdict.private_prior.slab);
  }
  if (!is_final()) return;
  if (shape.has_private_part()) resolution.pass(passage, verdict.resolution);
  constexpr double probability_step = 1.0 / 16;
  probability.resize(shape.n);
  for (Index i = 0; i < shape.n; ++i) {
    probability[i] = is_zero_at(i, shape) ? 0 : 1;
    passage.change(probability[i], passage.is_writing() ? verdict.probability[i] : 0,
                   probability_step);
  }
}

void Belief::transfer(Archive& archive) {
  archive(phase, refinements, mean, change, step, variance, noise, damping, private_rate,
          private_slab, resolution, probability);
}

Evidence& Evidence::operator+=(const Evidence& other) {
  precision += other.precision;
  gradient += other.gradient;
  surprise += other.surprise;
  curvature += other.curvature;
  misfit += other.misfit;
  private_count += other.private_count;
  private_energy += other.private_energy;
  return *this;
}

void Report::pass(Passage& passage, const Shape& shape, const Belief& belief, double nodes,
                  const Evidence& target, double rows) {
  const auto ratio = [](double sum, double weight) { return weight > 0 ? sum / weight : 1; };
  precision_.pass(passage, target.precision);
  surprise_.pass(passage, ratio(target.surprise, target.precision));
  // Curvature matters only where it is well above the mean.
  curvature_.pass(passage, std::max(ratio(target.curvature, target.precision),
                                    tuning::most_gain / tuning::most_damping));
  misfit_.pass(passage, ratio(target.misfit, rows));
  if (shape.has_private_part()) {
    private_count_.pass(passage, target.private_count);
    private_energy_.pass(passage, target.private_energy);
  }
  // Each link rounds by a share of one node's noise, and so all links by that share of the sum's.
  const double node_noise = precision_.value() * surprise_.value() / (nodes * shape.parts);
  const double step = belief.coarseness() * std::sqrt(12 * tuning::rounding_share * node_noise);
  for (Index i = 0; i < shape.n; ++i) {
    if (!belief.carries(i, shape)) continue;
    for (Index at = i * shape.parts; at < (i + 1) * shape.parts; ++at) {
      passage.change(gradient_[at], target.gradient[at], step);
    }
  }
}

Evidence Report::evidence(double rows) const {
  const double precision = precision_.value();
  return {.precision = precision,
          .gradient = gradient_,
          .surprise = precision * surprise_.value(),
          .curvature = precision * curvature_.value(),
          .misfit = rows * misfit_.value(),
          .private_count = private_count_.value(),
          .private_energy = private_energy_.value()};
}

void Report::transfer(Archive& archive) {
  archive(gradient_, precision_, surprise_, curvature_, misfit_, private_count_, private_energy_);
}

void Probe::pass(Passage& passage, double nodes, const Probe& target) {
  Level level;
  level.pass(passage, target.energy);
  energy = level.value();
  const double step = 1.5 * std::sqrt(energy / (nodes * static_cast<double>(sum.size())));
  for (Index i = 0; i < sum.size(); ++i) sum[i] = step * passage.integer(target.sum[i] / step);
}

Probe& Probe::operator+=(const Probe& other) {
  sum += other.sum;
  energy += other.energy;
  return *this;
}

double Probe::overlap(double nodes) const {
  const double ratio = energy > 0 ? sum.squaredNorm() / energy : 1;
  // Few nodes cannot reach the usual threshold, nor can they pass this one by chance.
  const double threshold = std::min(tuning::significant_overlap, 0.85 * nodes);
  return ratio > std::max(threshold, 1.0) ? std::min(ratio, nodes) : 1;
}

}  // namespace djist::jsm
