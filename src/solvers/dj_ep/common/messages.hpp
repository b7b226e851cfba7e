#pragma once

// What goes up and down the tree. All of it is in the agreed units, in which the signal has an
// energy near 1, and so has each measurement.

#include "solvers/dj_ep/common/passage.hpp"
#include "solvers/dj_ep/parameters.hpp"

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

  void pass(Passage& passage, const Layout& layout, const Verdict& verdict);
  bool is_final() const { return phase == Phase::converged || phase == Phase::doubted; }
  /// Whether this sweep carries coefficient i.
  bool carries(Index i, const Layout& layout) const {
    return phase != Phase::support_only || !layout.at(mean, i).isZero(0);
  }
  double coarseness() const { return std::ldexp(1.0, -refinements); }
  void transfer(Archive& archive);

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
  explicit Report(const Layout& layout) : gradient_(Reals::Zero(layout.reals())) {}

  /// Returns `target` as it arrives. The subtree has so many nodes and rows.
  Evidence pass(Passage& passage, const Layout& layout, const Belief& belief, double nodes,
                double rows, const Evidence& target);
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

  void pass(Passage& passage, double nodes);
  /// From 1 for independent matrices to the number of nodes for identical ones.
  double overlap(double nodes, const CommonParameters& parameters) const;

  Reals sum;
  /// The sum of the nodes' own energies.
  double energy = 0;
};

}  // namespace djist::ep
