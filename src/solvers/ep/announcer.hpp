#pragma once

#include <cstdint>
#include <vector>

#include "solvers/ep/vote_model.hpp"

namespace djist::ep {

/// Decides what a node tells its neighbours.
///
/// An announcement rests mainly on the node's own evidence, and votes add only a bounded amount:
/// otherwise neighbours would hear their own word back as news, and errors would sustain
/// themselves. Each index switches a bounded number of times between restarts, so every run ends.
class Announcer {
 public:
  static constexpr int most_switches = 6;

  /// The references must outlive it.
  Announcer(Index m, const Bands& bands, Neighbourhood& neighbourhood, const Tuning& tuning);

  /// Lets every index switch afresh.
  void restart();
  /// Log-odds that are added to every index, and besides to those that are on.
  struct Offsets {
    double all = 0;
    double on = 0;
  };
  /// Appends this round's switches to `switches`, the most useful first.
  void announce(const Vector<double>& evidence, const VoteModel& votes, Offsets offsets,
                Indices& switches);

  void transfer(Archive& archive) { archive(rounds_, switch_counts_); }

 private:
  struct Candidate {
    /// The more negative, the more useful.
    double rank;
    Index index;

    bool operator<(const Candidate& other) const {
      return std::pair(rank, index) < std::pair(other.rank, other.index);
    }
  };

  Index m_;
  const Bands& bands_;
  Neighbourhood& neighbourhood_;
  const Tuning& tuning_;
  std::int64_t rounds_ = 0;
  std::vector<std::uint8_t> switch_counts_;
  std::vector<Candidate> rising_;
  std::vector<Candidate> falling_;
};

}  // namespace djist::ep
