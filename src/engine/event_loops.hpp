#pragma once

#include <algorithm>
#include <queue>
#include <span>

#include "engine/event_endpoint.hpp"
#include "network/clock.hpp"
#include "network/mpi_links.hpp"

// The three sources of Events. Each runs endpoints that are open, until all have ended.

namespace djist {

/// What the supervisor asks of the node. A node asks for a checkpoint only after a turn, so an idle
/// network stays quiet.
inline std::optional<Event::Kind> supervisor_request(Supervisor& supervisor, EventEndpoint& node,
                                                     bool after_turn) {
  if (node.in_turn() || !node.can_halt()) return std::nullopt;
  const Ballot::Vote alerts = supervisor.alerts(node.id());
  if (alerts.halt) return Event::Kind::halt;
  if (node.wants_checkpoint() || (after_turn && alerts.checkpoint)) return Event::Kind::checkpoint;
  return std::nullopt;
}

/// The slot by which the neighbour in `slot` knows this node.
inline int slot_back(std::span<EventEndpoint* const> nodes, int node, int slot) {
  const auto& others = nodes[nodes[node]->neighbour(slot)]->neighbours();
  return static_cast<int>(std::ranges::lower_bound(others, node) - others.begin());
}

/// An event that the simulation has scheduled.
struct ScheduledEvent {
  Event event;
  int node = 0;
  /// Events of one time keep their order.
  std::uint64_t number = 0;
  Bytes frame;

  bool operator<(const ScheduledEvent& other) const {
    return std::pair(event.seconds, number) > std::pair(other.event.seconds, other.number);
  }
};

struct SimulatedClock {
  Random random;
  double alarm = never;
  /// A node is deaf during its turn.
  std::vector<ScheduledEvent> unread{};
};

/// One node on a real rank, by the wall clock. Returns the time that the rank itself was stopped.
inline double run_on_rank(EventEndpoint& node, MpiLinks& links, const Timing& timing,
                          Supervisor& supervisor) {
  const Stopwatch clock;
  Napper napper(0);
  Bytes unused;
  // How long the last turn took.
  double computed = 0;
  const auto handle = [&](Event::Kind kind, int slot, Bytes& frame) {
    const double now = clock.seconds();
    node.handle({kind, slot, now}, frame);
    if (kind != Event::Kind::hear && kind != Event::Kind::send) computed = clock.seconds() - now;
  };
  // Returns true if any collective has ended.
  const auto exchange = [&] {
    for (int slot = 0; slot < node.degree(); ++slot) {
      if (node.frame_bytes(slot) > 0) links.receive(slot, node.frame_bytes(slot));
      if (!node.has_frame(slot)) continue;
      links.send(slot, [&](Bytes& frame) { handle(Event::Kind::send, slot, frame); });
    }
    const std::vector<MpiLinks::Completion> ended = links.poll();
    for (const auto& [slot, frame, failed] : ended) {
      if (failed) handle(Event::Kind::lose, slot, unused);
      if (!failed && frame != nullptr) handle(Event::Kind::hear, slot, *frame);
    }
    return !ended.empty();
  };

  double stopped_seconds = 0;
  while (node.running() || links.is_busy()) {
    const Stopwatch pass;
    // All that has arrived is read before the next turn.
    while (exchange()) napper.restart();
    const bool has_woken = !node.in_turn() && node.next_wake() <= clock.seconds();
    if (has_woken) handle(Event::Kind::wake, 0, unused);
    const bool has_turn = node.in_turn();
    if (has_turn) {
      sleep_seconds((timing.slowness(node.id()) - 1) * computed);
      handle(Event::Kind::turn_done, 0, unused);
      napper.restart();
    }
    if (const auto asked = supervisor_request(supervisor, node, has_turn))
      handle(*asked, 0, unused);
    if (has_turn || node.in_turn() || has_woken) continue;
    napper.nap(node.next_wake() - clock.seconds());
    if (pass.seconds() > stall_seconds / 3) stopped_seconds += pass.seconds();
  }
  return stopped_seconds;
}

/// All nodes, by a simulated clock. A turn takes 0.5 to 1.5 times Timing::turn_seconds, and a frame
/// a tenth of it. The same seed gives the same run.
inline void simulate(std::span<EventEndpoint* const> nodes, const Timing& timing,
                     std::uint64_t seed, Supervisor& supervisor) {
  std::vector<SimulatedClock> clocks;
  std::priority_queue<ScheduledEvent> queue;
  std::uint64_t count = 0;
  // Carries off what the node has to send, and schedules what it waits for.
  const auto follow = [&](EventEndpoint& node, double now) {
    const int id = node.id();
    SimulatedClock& clock = clocks[id];
    for (int slot = 0; slot < node.degree(); ++slot) {
      while (node.has_frame(slot)) {
        const double arrival = now + Timing::latency_in_turns * timing.turn_seconds;
        const Event hear{Event::Kind::hear, slot_back(nodes, id, slot), arrival};
        Bytes frame;
        node.handle({Event::Kind::send, slot, now}, frame);
        queue.push({hear, node.neighbour(slot), ++count, std::move(frame)});
      }
    }
    if (node.in_turn()) {
      const double turn =
          timing.turn_seconds * timing.slowness(id) * (0.5 + clock.random.uniform());
      queue.push({{Event::Kind::turn_done, 0, now + turn}, id, ++count, {}});
      clock.alarm = never;
    } else if (const double due = std::max(node.next_wake(), now); due < clock.alarm) {
      queue.push({{Event::Kind::wake, 0, clock.alarm = due}, id, ++count, {}});
    }
  };
  // The first streams of this purpose serve the losses.
  constexpr std::uint32_t first_stream = 1U << 30U;
  for (EventEndpoint* node : nodes) {
    clocks.push_back({Random(seed, Purpose::loss, first_stream + node->id())});
    follow(*node, 0);
  }

  while (!queue.empty()) {
    ScheduledEvent next = queue.top();
    queue.pop();
    EventEndpoint& node = *nodes[next.node];
    SimulatedClock& clock = clocks[next.node];
    const Event::Kind kind = next.event.kind;
    const double now = next.event.seconds;
    if (kind == Event::Kind::wake && now != clock.alarm) continue;
    if (kind == Event::Kind::hear && node.in_turn()) {
      clock.unread.push_back(std::move(next));
      continue;
    }
    if (kind == Event::Kind::wake) clock.alarm = never;
    if (kind == Event::Kind::turn_done) {
      for (ScheduledEvent& unread : std::exchange(clock.unread, {})) {
        node.handle({Event::Kind::hear, unread.event.slot, now}, unread.frame);
      }
    }
    node.handle(next.event, next.frame);
    if (const auto asked = supervisor_request(supervisor, node, kind == Event::Kind::turn_done)) {
      node.handle({*asked, 0, now}, next.frame);
    }
    follow(node, now);
  }
  if (std::ranges::any_of(nodes, &EventEndpoint::running)) {
    throw std::logic_error("the nodes are all waiting for each other");
  }
}

/// All nodes, each by the events that an earlier run recorded. Throws InputError if these are of
/// another problem or other options.
inline void replay(std::span<EventEndpoint* const> nodes,
                   const std::vector<std::vector<Event>>& orders) {
  const auto refuse = [](std::size_t node) {
    throw InputError("node " + std::to_string(node) +
                     ": its recorded order does not fit; --replay needs the problem and the "
                     "options of the run that it repeats");
  };
  if (orders.size() != nodes.size()) refuse(std::min(orders.size(), nodes.size()));
  std::vector<std::size_t> next(nodes.size());
  std::vector<std::vector<std::deque<Bytes>>> inboxes;
  for (const EventEndpoint* node : nodes) inboxes.emplace_back(node->degree());
  // Returns false if the node must wait for a frame.
  const auto step = [&](int id, const Event& event) {
    EventEndpoint& node = *nodes[id];
    const bool hears = event.kind == Event::Kind::hear;
    const bool sends = event.kind == Event::Kind::send;
    if (event.slot < 0 || event.slot >= std::max(node.degree(), hears || sends ? 0 : 1) ||
        (!hears && !sends && node.in_turn() != (event.kind == Event::Kind::turn_done)) ||
        (sends && !node.has_frame(event.slot)) || event.kind == Event::Kind::lose) {
      refuse(id);
    }
    Bytes frame;
    if (hears) {
      std::deque<Bytes>& inbox = inboxes[id][event.slot];
      if (inbox.empty()) return false;
      frame = std::move(inbox.front());
      inbox.pop_front();
    }
    node.handle(event, frame);
    if (sends)
      inboxes[node.neighbour(event.slot)][slot_back(nodes, id, event.slot)].push_back(frame);
    return true;
  };
  for (bool has_moved = true; std::exchange(has_moved, false);) {
    for (int id = 0; id < std::ssize(nodes); ++id) {
      for (; next[id] < orders[id].size() && step(id, orders[id][next[id]]); ++next[id]) {
        has_moved = true;
      }
    }
  }
  for (std::size_t id = 0; id < nodes.size(); ++id) {
    if (next[id] < orders[id].size() || nodes[id]->running()) refuse(id);
  }
}

}  // namespace djist
