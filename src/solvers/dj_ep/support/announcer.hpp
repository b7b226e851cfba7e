#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "solvers/dj_ep/support/attempts.hpp"

namespace djist::ep {

/// Decides what a node tells its neighbours.
///
/// An announcement rests mainly on the node's own evidence, and votes add only a bounded amount:
/// otherwise neighbours would hear their own word back as news, and errors would sustain
/// themselves. Each index switches a bounded number of times between restarts, so every run ends.
class Announcer {
 public:
  /// The references must outlive it.
  Announcer(Index m, const Bands& bands, Neighbourhood& neighbourhood,
            const AnnouncerParameters& parameters)
      : m_(m),
        bands_(bands),
        neighbourhood_(neighbourhood),
        parameters_(parameters),
        switch_counts_(neighbourhood.n()) {}

  /// Lets every index switch afresh.
  void restart() { std::ranges::fill(switch_counts_, 0); }

  /// Appends this round's switches to `switches`, the most useful first. `evidence` holds the
  /// likelihood ratios from the node's own data.
  void announce(const Vector<double>& evidence, const VoteModel& votes, const Attempts& attempts,
                double least_news_share, Indices& switches) {
    const double offset = attempts.refines() ? -parameters_.hysteresis
                                             : parameters_.offset_per_restart * attempts.restarts();
    const double persistence = attempts.tracks() ? parameters_.persistence : 0;
    const int degree = neighbourhood_.live_degree();
    const double vote_weight = 4.0 / std::max(degree, 1);
    std::vector<double> lift(degree + 1);
    for (int count = 0; count <= degree; ++count) {
      lift[count] = std::exp(
          std::min(std::pow(vote_weight * count, 2), parameters_.most_from_votes) + offset);
    }

    Index announced = 0;
    // The more negative its first, the more useful a switch is.
    std::vector<std::pair<double, Index>> rising;
    std::vector<std::pair<double, Index>> falling;
    for (const auto& [first, count, band] : bands_.runs) {
      // However full the support seems, votes alone must not lift an index to even odds.
      const double band_odds =
          std::min(votes.band_odds(band), std::exp(-parameters_.most_from_votes));
      for (Index i = first; i < first + count; ++i) {
        const bool on = neighbourhood_.own()[i] != 0;
        announced += on ? 1 : 0;
        const double odds = evidence[i] * band_odds * lift[neighbourhood_.votes(i)];
        if ((odds > 1) == on || switch_counts_[i] >= parameters_.most_switches) continue;
        const double score = std::log(odds);
        if (!on && score > 0) rising.emplace_back(-score, i);
        if (on && score + persistence < -parameters_.hysteresis) falling.emplace_back(score, i);
      }
    }
    if (static_cast<double>(rising.size() + falling.size()) < least_news_share * announced) return;

    std::sort(rising.begin(), rising.end());
    std::sort(falling.begin(), falling.end());
    // m measurements cannot vouch for more than m indices.
    rising.resize(std::min(rising.size(), m_ - announced + falling.size()));
    for (const auto& [rank, i] : rising) neighbourhood_.announce(i, true, switches);
    for (const auto& [rank, i] : falling) neighbourhood_.announce(i, false, switches);
    for (const Index i : switches) ++switch_counts_[i];
  }

  void transfer(Archive& archive) { archive(switch_counts_); }

 private:
  Index m_;
  const Bands& bands_;
  Neighbourhood& neighbourhood_;
  const AnnouncerParameters& parameters_;
  std::vector<std::uint8_t> switch_counts_;
};

/// Makes these the announced indices, and appends the news to `switches`.
inline void announce_only(const Indices& indices, Neighbourhood& neighbourhood, Indices& switches) {
  Indicator wanted(neighbourhood.n());
  for (const Index i : indices) {
    wanted[i] = 1;
    neighbourhood.announce(i, true, switches);
  }
  for (Index i = 0; i < neighbourhood.n(); ++i) neighbourhood.announce(i, wanted[i] != 0, switches);
}

}  // namespace djist::ep
