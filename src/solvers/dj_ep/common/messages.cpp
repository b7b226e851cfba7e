#include "solvers/dj_ep/common/messages.hpp"

namespace djist::ep {

void Belief::pass(Passage& passage, const Layout& layout, const Verdict& verdict) {
  const double size = step.pass(passage, verdict.step);
  change = -mean;
  for (Index i = 0; i < layout.n; ++i) {
    if (!carries(i, layout)) continue;
    for (Index at = i * layout.parts; at < (i + 1) * layout.parts; ++at) {
      passage.change(mean[at], verdict.mean[at], size);
      // Steps differ between sweeps, so a return to zero would seldom be exact.
      if (std::abs(mean[at]) <= size / 2) mean[at] = 0;
    }
  }
  change += mean;

  const bool follows_block = phase == Phase::block;
  phase = static_cast<Phase>(passage.integer(static_cast<int>(verdict.phase)));
  refinements += passage.integer(verdict.refinements - refinements);
  variance.pass(passage, verdict.variance);
  noise.pass(passage, verdict.noise);
  damping.pass(passage, verdict.damping);
  if (layout.has_private_part()) {
    private_rate.pass(passage, verdict.private_rate);
    private_slab.pass(passage, verdict.private_slab);
  }
  if (!is_final() && phase != Phase::block) return;
  if (layout.has_private_part()) resolution.pass(passage, verdict.resolution);
  dense = passage.integer(verdict.dense ? 1 : 0) != 0;
  probability.resize(layout.n);
  for (Index i = 0; i < layout.n; ++i) {
    probability[i] = layout.at(mean, i).isZero(0) ? 0 : 1;
    passage.change(probability[i], passage.is_writing() ? verdict.probability[i] : 0, 1.0 / 16);
  }
  widths.setOnes(layout.n);
  for (Index i = 0; follows_block && i < layout.n; ++i) {
    widths[i] = Level().pass(passage, passage.is_writing() ? verdict.widths[i] : 1);
  }
}

void Belief::transfer(Archive& archive) {
  archive(phase, refinements, mean, change, step, variance, noise, damping, private_rate,
          private_slab, resolution, probability);
  if (archive.format() > 2) archive(dense, widths);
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

Evidence Report::pass(Passage& passage, const Layout& layout, const Belief& belief, double nodes,
                      double rows, const Evidence& target) {
  // Steps must be finer than one node's part of a sum, or errors would pile up along a deep tree.
  const double fineness = std::max(nodes / 3, 1.0);
  const auto mean = [&](Level& level, double sum, double weight, double least) {
    return level.pass(passage, std::max(weight > 0 ? sum / weight : 1, least), fineness);
  };
  const CommonParameters& parameters = layout.parameters;
  Evidence sum{precision_.pass(passage, target.precision, fineness), {}};
  sum.surprise = sum.precision * mean(surprise_, target.surprise, target.precision, 0);
  // Curvature matters only where it is well above the mean.
  sum.curvature = sum.precision * mean(curvature_, target.curvature, target.precision,
                                       parameters.most_gain / parameters.most_damping);
  sum.misfit = rows * mean(misfit_, target.misfit, rows, 0);
  if (layout.has_private_part()) {
    sum.private_count = private_count_.pass(passage, target.private_count, fineness);
    sum.private_energy = private_energy_.pass(passage, target.private_energy, fineness);
  }
  // Each link rounds by a share of one node's noise, and so all links by that share of the sum's.
  const double node_noise = sum.surprise * layout.snapshots / (nodes * layout.parts);
  const double step = belief.coarseness() * std::sqrt(12 * parameters.rounding_share * node_noise);
  for (Index at = 0; at < layout.reals(); ++at) {
    if (belief.carries(at / layout.parts, layout))
      passage.change(gradient_[at], target.gradient[at], step);
  }
  sum.gradient = gradient_;
  return sum;
}

void Probe::pass(Passage& passage, double nodes) {
  energy = Level().pass(passage, energy, nodes);
  const double step = 1.5 * std::sqrt(energy / (nodes * static_cast<double>(sum.size())));
  for (double& entry : sum) entry = step * passage.integer(entry / step);
}

double Probe::overlap(double nodes, const CommonParameters& parameters) const {
  const double ratio = energy > 0 ? sum.squaredNorm() / energy : 1;
  // Few nodes cannot reach the usual threshold, nor can they pass this one by chance.
  const double threshold = std::min(parameters.significant_overlap, 0.85 * nodes);
  return ratio > std::max(threshold, 1.0) ? std::min(ratio, nodes) : 1;
}

}  // namespace djist::ep
