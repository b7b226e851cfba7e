#include "engine/round_endpoint.hpp"

#include <algorithm>

#include "network/clock.hpp"

namespace djist {
namespace {

Port port_of(int node, const Topology& topology, std::int32_t first_bits, std::size_t most_bytes,
             const RunOptions& options) {
  const std::size_t overhead = options.faults.any() ? ReliableLink::overhead_bytes : 0;
  // The paper's rounds are its steps, so under its preset no message may take two: no frames.
  std::optional<std::size_t> room;
  if (!options.settings.paper_preset) room = RoomForecast::first(first_bits, most_bytes) + overhead;
  return {node, topology.neighbours(node), most_bytes + overhead, room};
}

}  // namespace

RoundEndpoint::RoundEndpoint(int id, LocalSolver& solver, const NetworkPlan& plan,
                             const RunOptions& options)
    : Endpoint(id, solver, plan, options),
      port_(
          port_of(id, plan.topology(), node_.protocol().first_bits, coder_.most_bytes(), options)),
      repairs_(options.faults.any() ? port_.links.size() : 0),
      forecasts_(port_.links.size(), RoomForecast(coder_.most_bytes())),
      patience_(options.faults.patience()),
      ballot_(plan.ballot_rounds(id)) {
  finished_ = silenced_ = silent_round_ == 0;
}

void RoundEndpoint::reopen() {
  for (Port::Link& link : port_.links) link.sent = {};
  port_.broadcast = {};
  Endpoint::reopen();
}

void RoundEndpoint::speak(Supervisor& supervisor) {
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

void RoundEndpoint::take_turn() {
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

void RoundEndpoint::post(Status status) {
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

void RoundEndpoint::dispatch(bool took_turn) {
  for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
    Port::Link& link = port_.links[slot];
    repairs_[slot].dropped ? link.out.clear() : repairs_[slot].link.compose(link.out);
    // A node that waits for a lost message cannot tell when it will next speak.
    link.expected_bytes = ReliableLink::overhead_bytes + (took_turn ? forecasts_[slot].room() : 0);
  }
  if (!port_.framed()) port_.enter_broadcast();
}

bool RoundEndpoint::in_flight() const {
  if (repairs_.empty()) return port_.in_flight();
  return std::ranges::any_of(
      repairs_, [](const Repair& repair) { return !repair.dropped && repair.link.in_flight(); });
}

void RoundEndpoint::listen(Supervisor& supervisor) {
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
    if (supervisor.note_progress(*this) || outcome.checkpoint || !running()) supervisor.save(*this);
  });
}

void RoundEndpoint::deliver() {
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

void RoundEndpoint::fill_in(NodeResult& result) const {
  for (std::size_t slot = 0; slot < port_.links.size(); ++slot) {
    const Port::Link& link = port_.links[slot];
    result.tally.links.push_back({id(), link.neighbour, link.sent});
    if (!repairs_.empty() && repairs_[slot].dropped) result.tally.dropped.push_back(link.neighbour);
  }
  result.tally.broadcast = port_.broadcast;
}

void RoundEndpoint::transfer_links(Archive& archive) {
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

void run_rounds(std::span<RoundEndpoint* const> endpoints, Transport& transport,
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
