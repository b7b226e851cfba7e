#pragma once

#include <algorithm>

#include "djist/network/port.hpp"
#include "djist/network/reliable_link.hpp"
#include "engine/endpoint.hpp"
#include "network/clock.hpp"
#include "network/room_forecast.hpp"

namespace djist {

/// A node under Schedule::rounds. A failed one goes on with empty messages, and votes to halt.
///
/// A node takes its next turn only once it holds every live neighbour's last message. So a message
/// that is lost, or too long for its frame, costs rounds but changes no result.
class RoundEndpoint final : public Endpoint {
 public:
  RoundEndpoint(int id, LocalSolver& solver, const NetworkPlan& plan, const RunOptions& options)
      : Endpoint(id, solver, plan, options),
        port_(port_of(id, plan.topology(), node_.protocol().first_bits, coder_.most_bytes(),
                      options)),
        repairs_(options.faults.any() ? port_.links.size() : 0),
        forecasts_(port_.links.size(), RoomForecast(coder_.most_bytes())),
        patience_(options.faults.patience()),
        ballot_(plan.ballot_rounds(id)) {
    finished_ = silenced_ = silent_round_ == 0;
  }

  Port& port() { return port_; }
  bool running() const { return !finished_ && !halted_; }
  /// On a real rank: each turn is drawn out to this many times its length.
  void slow_down(double factor) { slow_factor_ = factor; }

  /// The two halves of a round, before and after the exchange.
  void speak(Supervisor& supervisor) {
    supervisor.before_turn();
    if (!port_.waiting()) {
      const bool has_turn = ready_;
      if (has_turn) take_turn();
      dispatch(has_turn);
    }
    if (ballot_.opens()) {
      Ballot::Vote vote = supervisor.alerts(id());
      vote.busy = !quiet_ || in_flight() || failure_;
      vote.halt = vote.halt || failure_;
      ballot_.cast(vote);
      exhausted_ = status_ == Status::exhausted;
    }
    port_.flags_out = ballot_.flags();
  }

  void listen(Supervisor& supervisor) {
    ++rounds_;
    guarded([this] {
      if (!port_.waiting()) deliver();
      note_round();
    });
    Ballot::Vote outcome;
    if (ballot_.hear(port_.flags_in, outcome)) {
      if (!outcome.busy) {
        quiet_ = false;
        // Only a stage that begins has work that can fail, and then the neighbours go on too.
        guarded([this] { finished_ = !node_.begin_next_stage(); });
      }
      halted_ = outcome.halt && !finished_;
    }
    if (!finished_ && silent_round_ == rounds_) finished_ = silenced_ = true;
    if (failure_) return;
    guarded([&] {
      if (supervisor.note_progress(*this) || outcome.checkpoint || !running())
        supervisor.save(*this);
    });
  }

  Traffic sent() const override { return port_.total(); }
  std::int64_t checkpoint_number() const override { return rounds_; }
  /// A rank that failed to write a checkpoint halts all others within three ballots.
  std::int64_t checkpoint_lag() const override { return std::int64_t{3} * ballot_.length(); }
  void reopen() override {
    for (Port::Link& link : port_.links) link.sent = {};
    port_.broadcast = {};
    Endpoint::reopen();
  }

 private:
  static Port port_of(int node, const Topology& topology, std::int32_t first_bits,
                      std::size_t most_bytes, const RunOptions& options) {
    const std::size_t overhead = options.faults.any() ? ReliableLink::overhead_bytes : 0;
    // The paper's rounds are its steps, so under its preset no message may take two: no frames.
    std::optional<std::size_t> room;
    if (!options.settings.paper_preset)
      room = RoomForecast::first(first_bits, most_bytes) + overhead;
    return {node, topology.neighbours(node), most_bytes + overhead, room};
  }

  struct Repair {
    ReliableLink link;
    bool dropped = false;
  };

  void take_turn() {
    if (slow_factor_ > 1) {
      const Stopwatch turn;
      advance();
      sleep_seconds((slow_factor_ - 1) * turn.seconds());
    } else {
      advance();
    }
    if (!failure_) guarded([this] { post(status_); });
    if (failure_) {
      outbox_ = {};
      post(Status::working);
    }
    note_turn();
  }

  /// Hands `outbox_` to the links, and cuts from it what the budget does not cover.
  void post(Status status) {
    ready_ = repairs_.empty();
    const bool silent = outbox_.to_all.empty() && outbox_.to_each.empty();
    if (silent && !port_used_ && repairs_.empty() && !port_.framed()) return;
    port_used_ = !silent;
    coder_.encode(outbox_,
                  [this, status](std::size_t slot, const Message& message, const Packet& packet) {
                    forecasts_[slot].note(packet.bytes.size(), message.next_bits,
                                          status == Status::working && !coder_.is_muted());
                    if (repairs_.empty()) {
                      port_.links[slot].expected_bytes = forecasts_[slot].room();
                      port_.links[slot].out = packet;
                    } else if (!repairs_[slot].dropped) {
                      repairs_[slot].link.push(packet);
                    }
                  });
  }

  /// Puts this round's packets in the port.
  void dispatch(bool took_turn) {
    for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
      Port::Link& link = port_.links[slot];
      repairs_[slot].dropped ? link.out.clear() : repairs_[slot].link.compose(link.out);
      // A node that waits for a lost message cannot tell when it will next speak.
      link.expected_bytes =
          ReliableLink::overhead_bytes + (took_turn ? forecasts_[slot].room() : 0);
    }
    if (!port_.framed()) port_.enter_broadcast();
  }

  /// Hands the node what has arrived.
  void deliver() {
    bool complete = true;
    for (int slot = 0; slot < std::ssize(repairs_); ++slot) {
      Repair& repair = repairs_[slot];
      if (repair.dropped) continue;
      repair.link.hear(port_.links[slot].in);
      if (repair.link.silence() >= patience_) {
        repair.dropped = true;
        node_.drop_neighbour(slot);
        quiet_ = false;
      } else if (!repair.link.has_next()) {
        complete = false;
      }
    }
    if (!complete) return;
    for (int slot = 0; slot < std::ssize(port_.links); ++slot) {
      const std::span<const std::uint8_t> bytes = port_.links[slot].in;
      if (repairs_.empty() ? bytes.empty() : repairs_[slot].dropped) continue;
      const Message& message =
          coder_.decode(slot, repairs_.empty() ? bytes : repairs_[slot].link.take());
      if (message.empty()) continue;
      node_.receive(slot, message);
      quiet_ = false;
    }
    ready_ = true;
  }

  /// Whether something that was said has yet to reach its node.
  bool in_flight() const {
    if (repairs_.empty()) return port_.in_flight();
    return std::ranges::any_of(
        repairs_, [](const Repair& repair) { return !repair.dropped && repair.link.in_flight(); });
  }

  void fill_in(NodeResult& result) const override {
    for (std::size_t slot = 0; slot < port_.links.size(); ++slot) {
      const Port::Link& link = port_.links[slot];
      result.tally.links.push_back({id(), link.neighbour, link.sent});
      if (!repairs_.empty() && repairs_[slot].dropped)
        result.tally.dropped.push_back(link.neighbour);
    }
    result.tally.broadcast = port_.broadcast;
  }

  void transfer_links(Archive& archive) override {
    archive(ballot_);
    coder_.transfer(archive, [&](int gap) {
      if (gap == 0) archive(port_);
      if (gap == 1 && archive.format() >= 2) {
        for (RoomForecast& forecast : forecasts_) archive(forecast);
      }
      if (gap == 2) archive(ready_);
    });
    for (Repair& repair : repairs_) archive(repair.link, repair.dropped);
  }

  Port port_;
  /// One for each link under faults, and otherwise none.
  std::vector<Repair> repairs_;
  std::vector<RoomForecast> forecasts_;
  int patience_;
  /// No neighbour's last message is missing through loss.
  bool ready_ = true;
  /// The port still holds the last turn's packets.
  bool port_used_ = false;
  Ballot ballot_;
  double slow_factor_ = 1;
};

/// The round loop: drives the endpoints of this process until all have ended.
inline void run_rounds(std::span<RoundEndpoint* const> endpoints, Transport& transport,
                       Supervisor& supervisor) {
  std::vector<RoundEndpoint*> running(endpoints.begin(), endpoints.end());
  std::vector<Port*> ports;
  while (true) {
    std::erase_if(running, [](const RoundEndpoint* endpoint) { return !endpoint->running(); });
    if (running.empty()) return;
    if (ports.size() != running.size()) {
      ports.clear();
      for (RoundEndpoint* endpoint : running) ports.push_back(&endpoint->port());
    }
    for (RoundEndpoint* endpoint : running) endpoint->speak(supervisor);
    transport.exchange(ports, running.front()->rounds());
    for (RoundEndpoint* endpoint : running) endpoint->listen(supervisor);
  }
}

}  // namespace djist
