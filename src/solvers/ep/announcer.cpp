#include "solvers/ep/announcer.hpp"

#include <algorithm>
#include <cmath>

namespace djist::ep {

Announcer::Announcer(Index m, const Bands& bands, Neighbourhood& neighbourhood,
                     const Tuning& tuning)
    : m_(m),
      bands_(bands),
      neighbourhood_(neighbourhood),
      tuning_(tuning),
      switch_counts_(neighbourhood.n()) {}

void Announcer::restart() {
  rounds_ = 1;
  std::ranges::fill(switch_counts_, 0);
}

void Announcer::announce(const Vector<double>& evidence, const VoteModel& votes, Offsets offsets,
                         Indices& switches) {
  ++rounds_;
  const int degree = neighbourhood_.live_degree();
  const double vote_weight = 4.0 / std::max(degree, 1);
  std::vector<double> lift(degree + 1);
  for (int count = 0; count <= degree; ++count) {
    lift[count] =
        std::exp(std::min(std::pow(vote_weight * count, 2), tuning_.most_from_votes) + offsets.all);
  }
  std::vector<double> band_odds(bands_.count());
  for (Index band = 0; band < bands_.count(); ++band) {
    // However full the support seems, votes alone must not lift an index to even odds.
    band_odds[band] = std::min(votes.band_odds(band), std::exp(-tuning_.most_from_votes));
  }

  Index announced = 0;
  rising_.clear();
  falling_.clear();
  for (const auto& [first, count, band] : bands_.runs) {
    for (Index i = first; i < first + count; ++i) {
      const bool on = neighbourhood_.own()[i] != 0;
      announced += on ? 1 : 0;
      const double odds = evidence[i] * band_odds[band] * lift[neighbourhood_.votes(i)];
      if ((odds > 1) == on || switch_counts_[i] >= most_switches) continue;
      const double score = std::log(odds);
      const double margin = tuning_.widening_per_round * static_cast<double>(rounds_);
      if (!on && score > margin) rising_.push_back({-score, i});
      if (on && score + offsets.on < -tuning_.hysteresis - margin) falling_.push_back({score, i});
    }
  }
  if (static_cast<double>(rising_.size() + falling_.size()) < tuning_.least_news_share * announced)
    return;

  std::sort(rising_.begin(), rising_.end());
  std::sort(falling_.begin(), falling_.end());
  // m measurements cannot vouch for more than m indices.
  rising_.resize(std::min(rising_.size(), m_ - announced + falling_.size()));
  for (const Candidate& rising : rising_) neighbourhood_.announce(rising.index, true, switches);
  for (const Candidate& falling : falling_) neighbourhood_.announce(falling.index, false, switches);
  for (const Index i : switches) ++switch_counts_[i];
}

}  // namespace djist::ep
