#pragma once

#include "solvers/jsm/messages.hpp"

namespace djist::jsm {

/// For each index, the value that most nodes' private parts have there, if there is one. It is
/// Boyer and Moore's majority vote, which can be merged up a tree.
///
/// Adding a number to the common part and taking it from every private one changes no signal, and
/// the sweeps can settle on such a split. A majority that is not zero belongs in the common part.
class Majority {
 public:
  /// One node's vote. Values within `resolution` of each other count as one.
  Majority(const Shape& shape, double resolution, Reals own);

  /// The subtree has `nodes` nodes.
  void pass(Passage& passage, double nodes);
  Majority& operator+=(const Majority& other);
  /// The root sends the winners.
  Reals pass_winners(Passage& passage) const;

 private:
  auto at(Index i) { return values_.segment(Eigen::Index{i} * shape_.parts, shape_.parts); }
  auto at(Index i) const { return values_.segment(Eigen::Index{i} * shape_.parts, shape_.parts); }
  double pass_value(Passage& passage, double value) const;

  Shape shape_;
  double resolution_;
  Reals values_;
  /// Votes for each value, less those that others have cancelled.
  Vector<double> leads_;
};

}  // namespace djist::jsm
