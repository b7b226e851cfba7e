#pragma once

#include <algorithm>
#include <cmath>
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
            const VoteParameters& parameters)
      : m_(m),
        bands_(bands),
        neighbourhood_(neighbourhood),
        parameters_(parameters),
        usual_rate_(neighbourhood.live_degree() + 1),
        members_(group(bands.count(), 0)),
        odds_(members_),
        seen_members_(members_),
        seen_active_(members_) {
    restart();
  }

  /// Forgets what it has learned.
  void restart() {
    const double n = neighbourhood_.n();
    count_ = std::min(parameters_.initial_support_share * m_, n / 2);
    std::ranges::fill(seen_members_, 0);
    std::ranges::fill(seen_active_, 0);
    for (Index band = 0; band < bands_.count(); ++band) {
      seen_members_[group(band, 0)] = bands_.sizes[band];
      seen_active_[group(band, 0)] = count_ * bands_.sizes[band] / n;
    }
  }

  /// Takes in the current announcements. Call it at the start of each round.
  void read() {
    degree_ = neighbourhood_.live_degree();
    for (int votes = 1; votes <= degree_; ++votes) {
      const double log_odds = parameters_.log_odds_per_doubling * std::log2(4.0 * votes / degree_);
      usual_rate_[votes] = 1 / (1 + std::exp(-log_odds));
    }
    std::ranges::fill(members_, 0);
    double announcements = 0;
    double pairs = 0;
    for (const auto& [first, count, band] : bands_.runs) {
      Index unvoted = count;
      for (Index i = first; i < first + count; ++i) {
        const int votes = neighbourhood_.votes(i);
        const int holders = votes + neighbourhood_.own()[i];
        if (holders == 0) continue;
        --unvoted;
        members_[group(band, votes)] += 1;
        announcements += holders;
        pairs += holders * (holders - 1.0);
      }
      members_[group(band, 0)] += unvoted;
    }
    // Two imagined lone announcements keep the first shared index from looking like a consensus.
    agreement_ = degree_ > 0 ? pairs / ((announcements + 2) * degree_) : 0;
    set_odds();
  }

  /// Corrects the groups' rates, given each index's posterior probability.
  void learn(const Vector<double>& probability) override {
    seen_members_ = members_;
    std::ranges::fill(seen_active_, 0);
    double total = 0;
    for (const auto& [first, count, band] : bands_.runs) {
      // Most indices have no votes, and their sum is what the others leave.
      double unvoted = probability.segment(first, count).sum();
      total += unvoted;
      for (Index i = first; i < first + count; ++i) {
        if (neighbourhood_.votes(i) == 0) continue;
        seen_active_[group(band, neighbourhood_.votes(i))] += probability[i];
        unvoted -= probability[i];
      }
      seen_active_[group(band, 0)] += std::max(unvoted, 0.0);
    }
    count_ = std::min(
        {std::max(total, 1.0), parameters_.largest_support_share * m_, neighbourhood_.n() - 0.5});
    set_odds();
  }

  inference::RunArray odds(const Bands::Run& run) const override {
    const double* by_votes = &odds_[group(run.band, 0)];
    inference::RunArray odds(run.count);
    for (Index j = 0; j < run.count; ++j) odds[j] = by_votes[neighbourhood_.votes(run.first + j)];
    return odds;
  }

  Eigen::ArrayXd all_odds() const {
    Eigen::ArrayXd all(neighbourhood_.n());
    for (const Bands::Run& run : bands_.runs) all.segment(run.first, run.count) = odds(run);
    return all;
  }

  /// The odds of an index in this band, if its votes are not known.
  double band_odds(Index band) const {
    if (bands_.count() == 1) return count_ / (neighbourhood_.n() - count_);
    double active = 0;
    for (int votes = 0; votes <= degree_; ++votes) active += seen_active_[group(band, votes)];
    return odds_of((active + 0.5) / (bands_.sizes[band] + 1));
  }

  double count() const override { return count_; }
  /// From 0 to 1: the chance that an index which one node here has on is on at another.
  double agreement() const { return agreement_; }

  /// All else is rebuilt by read().
  void transfer(Archive& archive) { archive(count_, agreement_, seen_members_, seen_active_); }

 private:
  static double odds_of(double rate) { return rate / (1 - rate + 1e-9); }

  std::size_t group(Index band, int votes) const { return band * usual_rate_.size() + votes; }

  void set_odds() {
    double voted_count = 0;
    double unvoted_count = 0;
    const double unfound = parameters_.unfound_share * count_;
    for (Index band = 0; band < bands_.count(); ++band) {
      for (int votes = 1; votes <= degree_; ++votes) {
        const std::size_t at = group(band, votes);
        odds_[at] = (seen_active_[at] + parameters_.pseudo_count * usual_rate_[votes]) /
                    (seen_members_[at] + parameters_.pseudo_count);
        voted_count += odds_[at] * members_[at];
      }
      const std::size_t at = group(band, 0);
      odds_[at] = (seen_active_[at] + unfound * bands_.sizes[band] / neighbourhood_.n()) /
                  (seen_members_[at] + 2);
      unvoted_count += odds_[at] * (members_[at] + 1);
    }
    const double room = std::max(parameters_.largest_support_share * m_ - voted_count, 0.3);
    for (Index band = 0; band < bands_.count(); ++band) {
      double* odds = &odds_[group(band, 0)];
      odds[0] = odds_of(std::min(odds[0] * std::min(room / unvoted_count, 1.0), 0.9));
      for (int votes = 1; votes <= degree_; ++votes) {
        odds[votes] = std::max(odds_of(odds[votes]), odds[votes - 1]);
      }
    }
  }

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
