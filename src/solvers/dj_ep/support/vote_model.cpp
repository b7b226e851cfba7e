#include "solvers/dj_ep/support/vote_model.hpp"

#include <algorithm>
#include <cmath>

namespace djist::ep {
namespace {

double odds_of(double rate) { return rate / (1 - rate + 1e-9); }

}  // namespace

VoteModel::VoteModel(Index m, const Bands& bands, const Neighbourhood& neighbourhood,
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

void VoteModel::restart() {
  const double n = neighbourhood_.n();
  count_ = std::min(parameters_.initial_support_share * m_, n / 2);
  std::ranges::fill(seen_members_, 0);
  std::ranges::fill(seen_active_, 0);
  for (Index band = 0; band < bands_.count(); ++band) {
    seen_members_[group(band, 0)] = bands_.sizes[band];
    seen_active_[group(band, 0)] = count_ * bands_.sizes[band] / n;
  }
}

void VoteModel::read() {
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

void VoteModel::set_odds() {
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

void VoteModel::learn(const Vector<double>& probability) {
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

inference::RunArray VoteModel::odds(const Bands::Run& run) const {
  const double* by_votes = &odds_[group(run.band, 0)];
  inference::RunArray odds(run.count);
  for (Index j = 0; j < run.count; ++j) odds[j] = by_votes[neighbourhood_.votes(run.first + j)];
  return odds;
}

double VoteModel::band_odds(Index band) const {
  if (bands_.count() == 1) return count_ / (neighbourhood_.n() - count_);
  double active = 0;
  for (int votes = 0; votes <= degree_; ++votes) active += seen_active_[group(band, votes)];
  return odds_of((active + 0.5) / (bands_.sizes[band] + 1));
}

}  // namespace djist::ep
