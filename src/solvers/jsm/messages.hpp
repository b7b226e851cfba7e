#pragma once

#include "djist/solvers/settings.hpp"
#include "solvers/jsm/bernoulli_gaussian.hpp"
#include "solvers/jsm/passage.hpp"

namespace djist::jsm {

struct Shape {
  bool has_private_part() const { return model != SignalModel::common; }
  Index reals() const { return n * parts; }

  SignalModel model = SignalModel::common;
  Index n = 0;
  /// The real numbers in a coefficient.
  int parts = 1;
};

enum class Phase : std::uint8_t {
  /// The next sweep carries every coefficient.
  all_indices,
  /// It carries those at which the estimate is not zero.
  support_only,
  converged,
  /// The end, with an answer that the root does not trust.
  doubted
};

/// What the root makes of a sweep, before rounding.
struct Verdict {
  Phase phase = Phase::all_indices;
  std::int32_t refinements = 0;
  Reals mean;
  /// The step in which to send `mean`.
  double step = 1;
  /// For the nodes' cavities. In the last verdict, that of a coefficient on the support.
  double variance = 1;
  double noise = 1;
  double damping = 1;
  BernoulliGaussian private_prior{};
  /// In the last verdict only.
  Vector<double> probability{};
  /// Two nodes' estimates of one private coefficient differ by less.
  double resolution = 1;
};

/// The last verdict as it went down the tree: the same on every node, the root included.
struct Belief {
  /// In each octave. The largest damping lies within the first.
  static constexpr double damping_steps = 8;

  explicit Belief(const Shape& shape);

  /// What the nodes will make of a verdict's damping.
  static double rounded_damping(double damping) {
    return std::exp2(std::round(damping_steps * std::log2(damping)) / damping_steps);
  }

  void pass(Passage& passage, const Shape& shape, const Verdict& verdict);
  bool is_final() const { return phase == Phase::converged || phase == Phase::doubted; }
  bool is_zero_at(Index i, const Shape& shape) const {
    return mean.segment(Eigen::Index{i} * shape.parts, shape.parts).isZero(0);
  }
  /// Whether this sweep carries coefficient i.
  bool carries(Index i, const Shape& shape) const {
    return phase != Phase::support_only || !is_zero_at(i, shape);
  }
  double coarseness() const { return std::ldexp(1.0, -refinements); }
  BernoulliGaussian private_prior() const { return {private_rate.value(), private_slab.value()}; }
  void transfer(Archive& archive);

  Phase phase = Phase::all_indices;
  std::int32_t refinements = 0;
  /// The estimate of the common part, and what the last verdict added to it.
  Reals mean;
  Reals change;
  Level step;
  Level variance;
  Level noise;
  Level damping{damping_steps};
  Level private_rate;
  Level private_slab;
  Level resolution;
  Vector<double> probability;
};

/// What a node's data say of the common part in one sweep, or the sum of that over a subtree: a
/// Gaussian site with one precision, and the statistics from which the root learns.
struct Evidence {
  Evidence& operator+=(const Evidence& other);

  double precision = 0;
  /// The precision times the site's mean less the estimate.
  Reals gradient;
  /// Times `precision`: how much larger the gradient's energy is than the model expects, and how
  /// much larger the curvature along the estimate's last change is than the mean curvature.
  double surprise = 0;
  double curvature = 0;
  /// Times the rows: how much larger the residual's energy is than the model expects.
  double misfit = 0;
  /// The expected number of private non-zeros, and their energy.
  double private_count = 0;
  double private_energy = 0;
};

/// A subtree's evidence, as both ends of the link to its parent know it.
class Report {
 public:
  explicit Report(const Shape& shape) : gradient_(Reals::Zero(shape.reals())) {}

  /// The subtree has `nodes` nodes.
  void pass(Passage& passage, const Shape& shape, const Belief& belief, double nodes,
            const Evidence& target, double rows);
  /// Keeps the site in place while the estimate moves.
  void follow(const Belief& belief) { gradient_ -= precision_.value() * belief.change; }
  Evidence evidence(double rows) const;
  void transfer(Archive& archive);

 private:
  Reals gradient_;
  Level precision_;
  Level surprise_;
  Level curvature_;
  /// Finer, since what rounding hides of it is never learned.
  Level misfit_{4};
  Level private_count_;
  Level private_energy_;
};

/// What the projections on the nodes' row spaces do to one random vector, beyond shrinking it, at a
/// few of its entries. These add up like independent errors unless the row spaces overlap.
struct Probe {
  void pass(Passage& passage, double nodes, const Probe& target);
  Probe& operator+=(const Probe& other);
  /// From 1 for independent matrices to the number of nodes for identical ones.
  double overlap(double nodes) const;
  void transfer(Archive& archive) { archive(sum, energy); }

  Reals sum;
  /// The sum of the nodes' own energies.
  double energy = 0;
};

}  // namespace djist::jsm
