#pragma once

#include "operators/linear_algebra.hpp"
#include "solvers/dj_ep/common/passage.hpp"
#include "solvers/dj_ep/parameters.hpp"

// What goes up and down the tree. All of it is in the agreed units, in which the signal has an
// energy near 1, and so has each measurement.

namespace djist::ep {

/// How a signal lies in a vector of Reals: index by index, each with all its snapshots.
struct Layout {
  Layout(const Settings& settings, Index size, int parts_of_scalar, const CommonParameters& tuning)
      : model(settings.model),
        n(size),
        snapshots(settings.snapshots),
        parts(parts_of_scalar * snapshots),
        parameters(tuning) {}

  bool has_private_part() const { return model != SignalModel::common; }
  Index reals() const { return n * parts; }
  template <class Held>
  auto at(Held& reals, Index i) const {
    return reals.segment(Eigen::Index{i} * parts, parts);
  }
  /// To and from a column for each snapshot.
  template <class Scalar>
  Matrix<Scalar> columns_of(const Reals& reals) const {
    return from_reals<Scalar>(reals).reshaped(snapshots, n).transpose();
  }
  template <class Scalar>
  Reals reals_of(const Vector<Scalar>& columns) const {
    return to_reals<Scalar>(columns.reshaped(n, snapshots).transpose().reshaped());
  }

  SignalModel model;
  Index n;
  Index snapshots;
  /// The real numbers at an index.
  Index parts;
  CommonParameters parameters;
};

/// What the next sweep carries.
enum class Phase : std::uint8_t {
  all_indices,
  /// Those at which the estimate is not zero.
  support_only,
  converged,
  /// The end, with an answer that the root does not trust.
  doubted,
  /// A Block, on the indices with a probability over 0.
  block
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
  /// The share of a private part's coefficients that are not zero, and their variance.
  double private_rate = 1;
  double private_slab = 1;

  // In the last verdict only.
  Vector<double> probability{};
  /// Two nodes' estimates of one private coefficient differ by less.
  double resolution = 1;
  /// The prior was the scale mixture.
  bool dense = false;
  /// After a Block, each coefficient's own variance over `variance`.
  Vector<double> widths{};
};

/// The last verdict as it went down the tree: the same on every node, the root included.
struct Belief {
  explicit Belief(const Layout& layout) : mean(Reals::Zero(layout.reals())), change(mean) {}

  void pass(Passage& passage, const Layout& layout, const Verdict& verdict) {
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

  bool is_final() const { return phase == Phase::converged || phase == Phase::doubted; }
  /// Whether this sweep carries coefficient i.
  bool carries(Index i, const Layout& layout) const {
    return phase != Phase::support_only || !layout.at(mean, i).isZero(0);
  }
  double coarseness() const { return std::ldexp(1.0, -refinements); }

  void transfer(Archive& archive) {
    archive(phase, refinements, mean, change, step, variance, noise, damping, private_rate,
            private_slab, resolution, probability);
    if (archive.format() > 2) archive(dense, widths);
  }

  Phase phase = Phase::all_indices;
  std::int32_t refinements = 0;
  /// The estimate of the common part, and what the last verdict added to it.
  Reals mean;
  Reals change;
  Level step;
  Level variance;
  Level noise;
  Level damping{8};
  Level private_rate;
  Level private_slab;
  Level resolution;
  Vector<double> probability;
  bool dense = false;
  Vector<double> widths;
};

/// What a node's data say of the common part in one sweep, or the sum of that over a subtree: a
/// Gaussian site with one precision, and the statistics from which the root learns.
struct Evidence {
  Evidence& operator+=(const Evidence& other) {
    precision += other.precision;
    gradient += other.gradient;
    surprise += other.surprise;
    curvature += other.curvature;
    misfit += other.misfit;
    private_count += other.private_count;
    private_energy += other.private_energy;
    return *this;
  }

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
  explicit Report(const Layout& layout) : gradient_(Reals::Zero(layout.reals())) {}

  /// Returns `target` as it arrives. The subtree has so many nodes and rows.
  Evidence pass(Passage& passage, const Layout& layout, const Belief& belief, double nodes,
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
    const double step =
        belief.coarseness() * std::sqrt(12 * parameters.rounding_share * node_noise);
    for (Index at = 0; at < layout.reals(); ++at) {
      if (belief.carries(at / layout.parts, layout))
        passage.change(gradient_[at], target.gradient[at], step);
    }
    sum.gradient = gradient_;
    return sum;
  }

  /// Keeps the site in place while the estimate moves.
  void follow(const Belief& belief) { gradient_ -= precision_.value() * belief.change; }
  void transfer(Archive& archive) {
    archive(gradient_, precision_, surprise_, curvature_, misfit_, private_count_, private_energy_);
  }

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
  static constexpr Index most_entries = 32;

  void pass(Passage& passage, double nodes) {
    energy = Level().pass(passage, energy, nodes);
    const double step = 1.5 * std::sqrt(energy / (nodes * static_cast<double>(sum.size())));
    for (double& entry : sum) entry = passage.number(entry, step);
  }

  /// From 1 for independent matrices to the number of nodes for identical ones.
  double overlap(double nodes, const CommonParameters& parameters) const {
    const double ratio = energy > 0 ? sum.squaredNorm() / energy : 1;
    // Few nodes cannot reach the usual threshold, nor can they pass this one by chance.
    const double threshold = std::min(parameters.significant_overlap, 0.85 * nodes);
    return ratio > std::max(threshold, 1.0) ? std::min(ratio, nodes) : 1;
  }

  Reals sum;
  /// The sum of the nodes' own energies.
  double energy = 0;
};

/// A site with a full covariance, on a few indices: where columns are alike, one precision cannot
/// say which of them y calls for. It is the triangular factor of those columns beside y, in units
/// of the noise, so blocks add up by stacking.
template <class Scalar>
class Block {
 public:
  static Indices indices_of(const Belief& belief) {
    Indices indices;
    for (Index i = 0; i < belief.probability.size(); ++i) {
      if (belief.probability[i] > 0) indices.push_back(i);
    }
    return indices;
  }

  explicit Block(Matrix<Scalar> rows) : factor(std::move(rows)) {
    const Eigen::Index count = std::min(factor.rows(), factor.cols());
    factor.conservativeResizeLike(
        Matrix<Scalar>::Zero(std::max(factor.rows(), factor.cols()), factor.cols()));
    factor = triangular_factor(factor).topRows(count).eval();
  }

  void add(const Block& other) {
    Matrix<Scalar> rows(factor.rows() + other.factor.rows(), factor.cols());
    rows << factor, other.factor;
    *this = Block(std::move(rows));
  }

  /// Rounding then adds next to nothing to the noise, even for a signal several times the estimate.
  void pass(Passage& passage, const Belief& belief) {
    const double largest = factor.size() > 0 ? factor.cwiseAbs().maxCoeff() : 0;
    const double step = Level().pass(
        passage, std::max(0.125 / std::max(belief.mean.norm(), 1.0), 0x1p-28 * largest));
    factor.conservativeResizeLike(
        Matrix<Scalar>::Zero(passage.integer(static_cast<double>(factor.rows())), factor.cols()));
    for (Eigen::Index j = 0; j < factor.cols(); ++j) {
      const auto count = std::min(j + 1, factor.rows()) * parts_of<Scalar>;
      for (double& part : std::span(parts(factor.col(j).data()), count))
        part = passage.number(part, step);
    }
  }

  Matrix<Scalar> factor;
};

}  // namespace djist::ep
