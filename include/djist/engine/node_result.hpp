#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <vector>

#include "djist/engine/history.hpp"
#include "djist/engine/schedule.hpp"
#include "djist/network/ledger.hpp"
#include "djist/solvers/local_solver.hpp"

namespace djist {

/// How a node's run ended. A network's outcome is the last of its nodes' in this order.
enum class Outcome : std::uint8_t {
  /// An injected fault silenced the node.
  silenced,
  converged,
  step_limit,
  interrupted
};

inline std::string name_of(Outcome outcome) {
  constexpr std::array names{"silenced", "converged", "step_limit", "interrupted"};
  return names.at(static_cast<std::size_t>(outcome));
}

/// The scalars of one node's run: all that may be gathered from it.
struct NodeTally {
  Outcome outcome = Outcome::converged;
  std::int64_t steps = 0;
  std::int64_t rounds = 0;
  /// What the node sent, for each neighbour.
  std::vector<LinkTraffic> links;
  /// A model: see Port::broadcast.
  Traffic broadcast;
  /// The payload cap made the node hold something back.
  bool budget_reached = false;
  /// Neighbours that it gave up on.
  std::vector<int> dropped;
  /// From data in memory to the solution. In one process, the time of the whole network.
  double seconds = 0;
  /// The lower step limits under which the run went before it was resumed.
  std::vector<std::int64_t> earlier_max_steps{};
  /// When its last turn ended, and how long it waited for others. In one process, both are on the
  /// simulated clock.
  double finish_seconds = 0;
  double waiting_seconds = 0;
  /// Neighbours that kept it waiting for seconds.
  std::vector<int> stalled{};
  /// Under Schedule::events.
  Timeline timeline{};

  void transfer(Archive& archive) {
    archive(outcome, steps, rounds, links, broadcast, budget_reached, dropped, seconds,
            earlier_max_steps, finish_seconds, waiting_seconds, stalled, timeline);
  }
};

struct NodeResult {
  Solution solution;
  NodeTally tally;
  History history;
  /// Under RunControl::record_order.
  std::vector<Event> order{};
};

/// A whole network's run: sums of the traffic, and the largest steps, rounds and seconds.
struct RunTally {
  Outcome outcome = Outcome::silenced;
  std::int64_t steps = 0;
  std::int64_t rounds = 0;
  Traffic traffic;
  Traffic broadcast;
  bool budget_reached = false;
  double seconds = 0;
  double finish_seconds = 0;

  void add(const NodeTally& node) {
    outcome = std::max(outcome, node.outcome);
    steps = std::max(steps, node.steps);
    rounds = std::max(rounds, node.rounds);
    for (const LinkTraffic& link : node.links) traffic += link.traffic;
    broadcast += node.broadcast;
    budget_reached = budget_reached || node.budget_reached;
    seconds = std::max(seconds, node.seconds);
    finish_seconds = std::max(finish_seconds, node.finish_seconds);
  }

  bool converged() const { return outcome == Outcome::converged; }
};

}  // namespace djist
