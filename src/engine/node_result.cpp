#include "djist/engine/node_result.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "djist/engine/history.hpp"

namespace djist {

std::string name_of(Outcome outcome) {
  constexpr std::array names{"silenced", "converged", "step_limit", "interrupted"};
  return names.at(static_cast<std::size_t>(outcome));
}

void RunTally::add(const NodeTally& node) {
  outcome = std::max(outcome, node.outcome);
  steps = std::max(steps, node.steps);
  rounds = std::max(rounds, node.rounds);
  for (const LinkTraffic& link : node.links) traffic += link.traffic;
  broadcast += node.broadcast;
  budget_reached = budget_reached || node.budget_reached;
  seconds = std::max(seconds, node.seconds);
  finish_seconds = std::max(finish_seconds, node.finish_seconds);
}

bool History::sampled(std::int64_t rounds) {
  const auto count = static_cast<std::uint64_t>(rounds);
  return count <= 128 || (count & (std::bit_floor(count) / 64 - 1)) == 0;
}

}  // namespace djist
