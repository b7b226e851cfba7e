#pragma once

#include <cstdint>
#include <vector>

#include "solvers/ep/support_prior.hpp"

namespace djist::ep {

/// Decides what a node tells its neighbours.
///
/// An announcement rests mainly on the node's own evidence, and votes add only a bounded amount:
/// otherwise neighbours would hear their own word back as news, and errors would sustain
/// themselves. Each index switches a bounded number of times between restarts, so every run ends.
class Announcer {
 public:
  static constexpr int most_switches = 6;

  Announcer(Index m, Index n);

  /// Lets every index switch afresh.
  void restart();
  /// Appends this round's switches to `switches`, the most useful first. `eagerness` is added to
  /// every index's log-odds.
  void announce(const Vector<double>& evidence, const SupportPrior& prior, double eagerness,
                Neighbourhood& neighbourhood, Indices& switches);

  void transfer(Archive& archive) { archive(rounds_, switch_counts_); }

 private:
  Index most_announced_;
  std::int64_t rounds_ = 0;
  std::vector<std::uint8_t> switch_counts_;
  Vector<double> scores_;
  Indices rising_;
  Indices falling_;
};

}  // namespace djist::ep
