#pragma once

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
  Majority(const Layout& layout, double resolution, Reals own);

  /// The subtree has `nodes` nodes.
  void pass(Passage& passage, double nodes);
  Majority& operator+=(const Majority& other);
  /// The root sends the winners.
  Reals pass_winners(Passage& passage) const;

 private:
  auto at(Index i) { return layout_.at(values_, i); }
  auto at(Index i) const { return layout_.at(values_, i); }
  double pass_value(Passage& passage, double value) const;

  Layout layout_;
  double resolution_;
  Reals values_;
  /// Votes for each value, less those that others have cancelled.
  Vector<double> leads_;
};

}  // namespace djist::ep
