#include "engine/round_endpoint.hpp"

#include "engine/stopwatch.hpp"
#include "network/mpi_wait.hpp"

namespace djist {

RoundEndpoint::RoundEndpoint(int id, LocalSolver& solver, const NetworkPlan& plan,
                             const RunOptions& options)
    : Endpoint(id, solver, plan, options),
      messenger_(id, plan.topology(), node_.protocol(), coder_, options),
      ballot_(plan.ballot_rounds(id)) {
  finished_ = silenced_ = silent_round_ == 0;
}

void RoundEndpoint::reopen() {
  for (Port::Link& link : port().links) link.sent = {};
  port().broadcast = {};
  Endpoint::reopen();
}

void RoundEndpoint::speak(Supervisor& supervisor) {
  supervisor.before_turn();
  if (messenger_.ready()) take_turn();
  messenger_.dispatch();
  if (ballot_.opens()) {
    Ballot::Vote vote = supervisor.alerts(id());
    vote.busy = !quiet_ || messenger_.in_flight() || failure_;
    vote.halt = vote.halt || failure_;
    ballot_.cast(vote);
    exhausted_ = status_ == Status::exhausted;
  }
  port().flags_out = ballot_.flags();
}

void RoundEndpoint::take_turn() {
  if (slow_factor_ > 1) {
    const Stopwatch turn;
    advance();
    sleep_seconds((slow_factor_ - 1) * turn.seconds());
  } else {
    advance();
  }
  if (!failure_) guarded([this] { messenger_.post(outbox_, status_); });
  if (failure_) messenger_.post(outbox_ = {});
  note_turn();
}

void RoundEndpoint::listen(Supervisor& supervisor) {
  ++rounds_;
  guarded([this] {
    if (messenger_.deliver(node_)) quiet_ = false;
    note_round();
  });
  Ballot::Vote outcome;
  if (ballot_.hear(port().flags_in, outcome)) act_on(outcome);
  if (!finished_ && silent_round_ == rounds_) finished_ = silenced_ = true;
  if (failure_) return;
  guarded([&] {
    if (supervisor.note_progress(*this) || outcome.checkpoint || !running()) supervisor.save(*this);
  });
}

void RoundEndpoint::act_on(const Ballot::Vote& outcome) {
  if (!outcome.busy) {
    quiet_ = false;
    // Only a stage that begins has work that can fail, and then the neighbours go on too.
    guarded([this] { finished_ = !node_.begin_next_stage(); });
  }
  halted_ = outcome.halt && !finished_;
}

void RoundEndpoint::fill_in(NodeResult& result) const {
  const Port& port = messenger_.port();
  for (const Port::Link& link : port.links) {
    result.tally.links.push_back({id(), link.neighbour, link.sent});
  }
  result.tally.broadcast = port.broadcast;
  result.tally.dropped = messenger_.dropped();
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
