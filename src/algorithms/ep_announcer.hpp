#pragma once

#include <cstdint>
#include <vector>

#include "algorithms/ep_support_prior.hpp"

namespace djist::ep {

/// Decides what a node tells its neighbours.
///
/// An announcement rests mainly on the node's own evidence, and votes add only a bounded amount:
/// otherwise neighbours would hear their own word back as news, and errors would sustain
/// themselves. Each index switches a bounded number of times, so every run ends.
class Announcer {
 public:
  static constexpr int most_switches = 6;

  Announcer(Index m, Index n);

  /// Appends this round's switches to `switches`, the most useful first.
  void announce(const Vector<double>& evidence, const SupportPrior& prior, bool cautious,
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
