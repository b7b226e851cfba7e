#pragma once

#include <vector>

#include "djist/common/matrix.hpp"
#include "djist/solvers/neighbourhood.hpp"

namespace djist::ep {

/// How likely each index is to be in the support, before the node looks at its own data.
///
/// Indices are grouped by how many neighbours have them on. Each group's rate starts from a fixed
/// curve and is corrected by what the node's own data made of that group, so votes that prove
/// unreliable lose their weight. Where announced indices bunch together, as low frequencies do,
/// those near them become likelier too.
class SupportPrior {
 public:
  SupportPrior(Index m, Index n, int degree);

  /// Forgets what it has learned.
  void restart();
  /// Takes in the current announcements. Call it at the start of each round. `doubt` lowers the
  /// log-odds of the fixed curve, for when neighbours announce more freely than usual.
  void read(const Neighbourhood& neighbourhood, double doubt = 0);
  /// Corrects the groups' rates, given each index's posterior probability.
  void learn(const Vector<double>& probability);

  double odds(Index i) const { return group_odds_[votes_[i]] * nearness_[i]; }
  double average_odds() const { return count_ / (n_ - count_); }
  /// The factor by which bunches change the odds of index i.
  double nearness(Index i) const { return nearness_[i]; }
  /// The expected size of the support.
  double count() const { return count_; }
  /// From 0 to 1: the chance that an index which one node here has on is on at another.
  double agreement() const { return agreement_; }
  /// From 0 to 1: the share of the support that is taken to lie in bunches.
  double bunching() const { return bunching_; }

  /// All else is rebuilt by read().
  void transfer(Archive& archive) {
    archive(count_, agreement_, bunching_, seen_members_, seen_active_);
  }

 private:
  void find_bunches();
  void set_group_odds();

  double m_;
  Index n_;
  int degree_ = 0;
  double count_ = 0;
  double agreement_ = 0;
  double bunching_ = 0;
  std::vector<std::int32_t> votes_;
  /// The share of the neighbourhood, this node included, that has each index on.
  Vector<double> popularity_;
  Vector<double> nearness_;
  /// For each number of votes: the indices that have it now, the fixed curve, and the odds in use.
  std::vector<double> members_;
  std::vector<double> usual_rate_;
  std::vector<double> group_odds_;
  /// Running means of each group's size and of its total posterior probability.
  std::vector<double> seen_members_;
  std::vector<double> seen_active_;
};

}  // namespace djist::ep
