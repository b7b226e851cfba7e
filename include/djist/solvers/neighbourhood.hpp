#pragma once

#include <cstdint>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/index.hpp"

namespace djist {

/// The supports that a node and its neighbours have announced to each other.
class Neighbourhood {
 public:
  Neighbourhood(Index n, int degree, bool starts_full)
      : own_(n, starts_full ? 1 : 0),
        views_(degree, own_),
        votes_(n, starts_full ? degree : 0),
        live_degree_(degree) {}

  Index n() const { return static_cast<Index>(own_.size()); }
  /// The neighbours that have not been dropped.
  int live_degree() const { return live_degree_; }
  /// How many live neighbours have index i on.
  int votes(Index i) const { return votes_[i]; }
  /// A neighbour's support; all zero once it has been dropped.
  const Indicator& view(int slot) const { return views_[slot]; }
  /// This node's support, as its neighbours know it.
  const Indicator& own() const { return own_; }

  void apply(int slot, const Indices& switches) {
    Indicator& view = views_[slot];
    for (const Index i : switches) {
      view[i] ^= 1U;
      votes_[i] += view[i] != 0 ? 1 : -1;
    }
  }

  void drop(int slot) {
    apply(slot, indices_of(views_[slot]));
    --live_degree_;
  }

  /// Counts a dropped neighbour again.
  void readmit() { ++live_degree_; }
  /// Makes `on` the announced status of index i, and appends i to `switches` if that is news.
  void announce(Index i, bool on, Indices& switches) {
    if ((own_[i] != 0) == on) return;
    own_[i] = on ? 1 : 0;
    switches.push_back(i);
  }

  /// The indices that most of this node (holding `support`) and its neighbours have on. On a tie
  /// the node keeps its own opinion.
  Indicator majority(const Indicator& support) const {
    Indicator voted = support;
    for (Index i = 0; i < n(); ++i) {
      const int lead = 2 * (votes_[i] + support[i]) - (live_degree_ + 1);
      if (lead != 0) voted[i] = lead > 0 ? 1 : 0;
    }
    return voted;
  }

  /// From 0 to 1: of the indices that `support` or a live neighbour has on, the share that both
  /// have, over all such neighbours. It is 1 if all supports are empty.
  double agreement(const Indicator& support) const {
    double both = 0;
    double either = 0;
    for (Index i = 0; i < n(); ++i) {
      both += support[i] != 0 ? votes_[i] : 0;
      either += support[i] != 0 ? live_degree_ : votes_[i];
    }
    return either > 0 ? both / either : 1;
  }

  void transfer(Archive& archive) { archive(own_, views_, votes_, live_degree_); }

 private:
  Indicator own_;
  std::vector<Indicator> views_;
  std::vector<std::int32_t> votes_;
  std::int32_t live_degree_;
};

}  // namespace djist
