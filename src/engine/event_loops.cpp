#include "engine/event_loops.hpp"

#include <algorithm>
#include <queue>

#include "engine/stopwatch.hpp"

namespace djist {
namespace {

/// Hands the node what the supervisor asks for. A node asks for a checkpoint only after a turn, so
/// an idle network stays quiet.
template <class Handle>
void heed(Supervisor& supervisor, EventEndpoint& node, bool after_turn, const Handle& handle) {
  if (node.in_turn() || !node.can_halt()) return;
  const Ballot::Vote alerts = supervisor.alerts(node.id());
  if (alerts.halt) {
    handle(Event::Kind::halt);
  } else if (node.wants_checkpoint() || (after_turn && alerts.checkpoint)) {
    handle(Event::Kind::checkpoint);
  }
}

/// The slot by which the neighbour in `slot` knows this node.
int slot_back(std::span<EventEndpoint* const> nodes, int node, int slot) {
  const auto& others = nodes[nodes[node]->neighbour(slot)]->neighbours();
  return static_cast<int>(std::ranges::lower_bound(others, node) - others.begin());
}

class Simulation {
 public:
  Simulation(std::span<EventEndpoint* const> nodes, const Timing& timing, std::uint64_t seed,
             Supervisor& supervisor)
      : nodes_(nodes), timing_(timing), supervisor_(supervisor) {
    // The first streams of this purpose serve the losses.
    constexpr std::uint32_t first_stream = 1U << 30U;
    for (const EventEndpoint* node : nodes) {
      clocks_.push_back({Random(seed, Purpose::loss, first_stream + node->id())});
      follow(node->id(), 0);
    }
  }

  void run() {
    while (!queue_.empty()) {
      Entry entry = queue_.top();
      queue_.pop();
      Clock& clock = clocks_[entry.node];
      const auto [kind, slot, now] = entry.event;
      if (kind == Event::Kind::wake && now != clock.alarm) continue;
      if (kind == Event::Kind::hear && nodes_[entry.node]->in_turn()) {
        clock.unread.push_back(std::move(entry));
        continue;
      }
      if (kind == Event::Kind::wake) clock.alarm = never;
      if (kind == Event::Kind::turn_done) {
        for (Entry& unread : std::exchange(clock.unread, {})) {
          nodes_[entry.node]->handle({Event::Kind::hear, unread.event.slot, now}, unread.frame);
        }
      }
      nodes_[entry.node]->handle(entry.event, entry.frame);
      heed(supervisor_, *nodes_[entry.node], kind == Event::Kind::turn_done,
           [&](Event::Kind asked) {
             nodes_[entry.node]->handle({asked, 0, entry.event.seconds}, entry.frame);
           });
      follow(entry.node, now);
    }
    if (std::ranges::any_of(nodes_, &EventEndpoint::running)) {
      throw std::logic_error("the nodes are all waiting for each other");
    }
  }

 private:
  struct Entry {
    Event event;
    int node = 0;
    /// Events of one time keep their order.
    std::uint64_t number = 0;
    Bytes frame;

    bool operator<(const Entry& other) const {
      return std::pair(event.seconds, number) > std::pair(other.event.seconds, other.number);
    }
  };
  struct Clock {
    Random random;
    double alarm = never;
    /// A node is deaf during its turn.
    std::vector<Entry> unread{};
  };

  /// Carries off what the node has to send, and schedules what it waits for.
  void follow(int id, double now) {
    EventEndpoint& node = *nodes_[id];
    Clock& clock = clocks_[id];
    for (int slot = 0; slot < node.degree(); ++slot) {
      while (node.has_frame(slot)) {
        Bytes frame;
        node.handle({Event::Kind::send, slot, now}, frame);
        const double arrival = now + Timing::latency_in_turns * timing_.turn_seconds;
        queue_.push({{Event::Kind::hear, slot_back(nodes_, id, slot), arrival},
                     node.neighbour(slot),
                     ++count_,
                     std::move(frame)});
      }
    }
    if (node.in_turn()) {
      const double turn =
          timing_.turn_seconds * timing_.slowness(id) * (0.5 + clock.random.uniform());
      queue_.push({{Event::Kind::turn_done, 0, now + turn}, id, ++count_, {}});
      clock.alarm = never;
    } else if (const double due = std::max(node.next_wake(), now); due < clock.alarm) {
      queue_.push({{Event::Kind::wake, 0, clock.alarm = due}, id, ++count_, {}});
    }
  }

  std::span<EventEndpoint* const> nodes_;
  const Timing& timing_;
  Supervisor& supervisor_;
  std::vector<Clock> clocks_;
  std::priority_queue<Entry> queue_;
  std::uint64_t count_ = 0;
};

}  // namespace

double run_on_rank(EventEndpoint& node, MpiLinks& links, const Timing& timing,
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
  std::vector<int> dead;
  // Returns true if any collective has ended.
  const auto exchange = [&] {
    for (int slot = 0; slot < node.degree(); ++slot) {
      if (std::ranges::count(dead, slot) > 0) continue;
      if (node.frame_bytes(slot) > 0 && !links.is_receiving(slot)) {
        links.receive(slot, node.frame_bytes(slot));
      }
      if (node.has_frame(slot) && !links.is_sending(slot)) {
        handle(Event::Kind::send, slot, links.outgoing(slot));
        links.send(slot);
      }
    }
    const std::vector<MpiLinks::Completion> ended = links.poll();
    for (const auto& [slot, incoming, failed] : ended) {
      if (std::ranges::count(dead, slot) > 0) continue;
      if (failed) {
        dead.push_back(slot);
        handle(Event::Kind::lose, slot, unused);
      } else if (incoming) {
        handle(Event::Kind::hear, slot, links.incoming(slot));
      }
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
    heed(supervisor, node, has_turn, [&](Event::Kind asked) { handle(asked, 0, unused); });
    if (has_turn || node.in_turn() || has_woken) continue;
    napper.nap(node.next_wake() - clock.seconds());
    if (pass.seconds() > stall_seconds / 3) stopped_seconds += pass.seconds();
  }
  return stopped_seconds;
}

void simulate(std::span<EventEndpoint* const> nodes, const Timing& timing, std::uint64_t seed,
              Supervisor& supervisor) {
  Simulation(nodes, timing, seed, supervisor).run();
}

void replay(std::span<EventEndpoint* const> nodes, const std::vector<std::vector<Event>>& orders) {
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
