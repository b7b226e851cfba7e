#pragma once

#include <utility>

#include "solvers/dj_ep/common/messages.hpp"

namespace djist::ep {

/// For each index, the value that most nodes' private parts have there, if there is one. It is
/// Boyer and Moore's majority vote, which can be merged up a tree.
///
/// Adding a number to the common part and taking it from every private one changes no signal, and
/// the sweeps can settle on such a split. A majority that is not zero belongs in the common part.
class Majority {
 public:
  /// One node's vote. Values within `resolution` of each other count as one.
  Majority(const Layout& layout, double resolution, Reals own)
      : layout_(layout),
        resolution_(resolution),
        values_(std::move(own)),
        leads_(Vector<double>::Ones(layout.n)) {
    for (Index i = 0; i < layout_.n; ++i) {
      if (at(i).norm() < resolution_ / 2) at(i).setZero();
    }
  }

  /// The subtree has `nodes` nodes.
  void pass(Passage& passage, double nodes) {
    for (double& lead : leads_) lead = nodes - passage.integer(nodes - lead);
    for (Index i = 0; i < layout_.n; ++i) {
      for (double& value : at(i)) value = leads_[i] > 0 ? passage.number(value, step()) : 0;
    }
  }

  Majority& operator+=(const Majority& other) {
    for (Index i = 0; i < layout_.n; ++i) {
      const double lead = other.leads_[i];
      if (lead == 0) continue;
      if ((at(i) - other.at(i)).norm() <= resolution_) {
        leads_[i] += lead;
        at(i) += lead / leads_[i] * (other.at(i) - at(i));
      } else {
        if (lead > leads_[i]) at(i) = other.at(i);
        leads_[i] = std::abs(leads_[i] - lead);
      }
    }
    return *this;
  }

  /// The root sends the winners.
  Reals pass_winners(Passage& passage) const {
    Reals winners(values_.size());
    for (Index place = 0; place < winners.size(); ++place) {
      const Index i = place / layout_.parts;
      const bool wins = leads_[i] > 0 && at(i).norm() >= resolution_ / 2;
      winners[place] = passage.number(wins ? values_[place] : 0, step());
    }
    return winners;
  }

 private:
  Eigen::VectorBlock<Reals> at(Index i) { return layout_.at(values_, i); }
  Eigen::VectorBlock<const Reals> at(Index i) const { return layout_.at(values_, i); }
  double step() const { return resolution_ / 16; }

  Layout layout_;
  double resolution_;
  Reals values_;
  /// Votes for each value, less those that others have cancelled.
  Vector<double> leads_;
};

}  // namespace djist::ep
