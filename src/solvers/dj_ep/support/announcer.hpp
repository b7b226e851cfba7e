#pragma once

#include <algorithm>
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
            const AnnouncerParameters& parameters);

  /// Lets every index switch afresh.
  void restart() { std::ranges::fill(switch_counts_, 0); }
  /// Appends this round's switches to `switches`, the most useful first. `evidence` holds the
  /// likelihood ratios from the node's own data.
  void announce(const Vector<double>& evidence, const VoteModel& votes, const Attempts& attempts,
                double least_news_share, Indices& switches);

  void transfer(Archive& archive) { archive(switch_counts_); }

 private:
  Index m_;
  const Bands& bands_;
  Neighbourhood& neighbourhood_;
  const AnnouncerParameters& parameters_;
  std::vector<std::uint8_t> switch_counts_;
};

/// Makes these the announced indices, and appends the news to `switches`.
void announce_only(const Indices& indices, Neighbourhood& neighbourhood, Indices& switches);

}  // namespace djist::ep
