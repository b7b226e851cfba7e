#include "djist/engine/node_result.hpp"

#include <algorithm>
#include <array>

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

}  // namespace djist
