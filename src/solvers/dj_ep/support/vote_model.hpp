#pragma once

#include <vector>

#include "djist/common/matrix.hpp"
#include "djist/solvers/neighbourhood.hpp"
#include "operators/bands.hpp"
#include "solvers/dj_ep/parameters.hpp"

namespace djist::ep {

/// The network model: how likely each index is to be in the support, given the neighbours' word and
/// before the node looks at its own data.
///
/// Indices are grouped by their band, and by how many neighbours have them on. Each group's rate
/// starts from a fixed curve and is corrected by what the node's own data made of that group, so
/// votes that prove unreliable lose their weight.
class VoteModel final : public inference::SupportModel {
 public:
  /// All three must outlive it.
  VoteModel(Index m, const Bands& bands, const Neighbourhood& neighbourhood,
            const VoteParameters& parameters);

  /// Forgets what it has learned.
  void restart();
  /// Takes in the current announcements. Call it at the start of each round.
  void read();
  /// Corrects the groups' rates, given each index's posterior probability.
  void learn(const Vector<double>& probability) override;

  inference::RunArray odds(const Bands::Run& run) const override;
  /// The odds of an index in this band, if its votes are not known.
  double band_odds(Index band) const;
  double count() const override { return count_; }
  /// From 0 to 1: the chance that an index which one node here has on is on at another.
  double agreement() const { return agreement_; }

  /// All else is rebuilt by read().
  void transfer(Archive& archive) { archive(count_, agreement_, seen_members_, seen_active_); }

 private:
  std::size_t group(Index band, int votes) const { return band * usual_rate_.size() + votes; }
  void set_odds();

  double m_;
  const Bands& bands_;
  const Neighbourhood& neighbourhood_;
  const VoteParameters& parameters_;
  int degree_ = 0;
  double count_ = 0;
  double agreement_ = 0;
  /// The fixed curve, for each number of votes.
  std::vector<double> usual_rate_;
  /// For each group: the indices that it has now, and the odds in use.
  std::vector<double> members_;
  std::vector<double> odds_;
  /// Each group's size and its total posterior probability, when learn() last saw them.
  std::vector<double> seen_members_;
  std::vector<double> seen_active_;
};

}  // namespace djist::ep
