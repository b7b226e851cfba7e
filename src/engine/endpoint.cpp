#include "engine/endpoint.hpp"

#include <algorithm>

namespace djist {

Endpoint::Endpoint(int node, LocalSolver& solver, const NetworkPlan& plan,
                   const RunOptions& options)
    : solver_(solver),
      node_(solver.node()),
      messenger_(node, plan.topology(), node_.protocol(), options),
      recorder_(options.recording, node_.protocol()),
      ballot_(plan.ballot_rounds(node)),
      max_steps_(options.settings.max_steps) {
  if (options.faults.silent_node == node) silent_round_ = options.faults.silent_round;
  finished_ = silenced_ = silent_round_ == 0;
}

void Endpoint::reopen() {
  for (Port::Link& link : port().links) link.sent = {};
  port().broadcast = {};
  recorder_.clear();
  earlier_rounds_ = rounds_;
  finished_ = silenced_;
  halted_ = quiet_ = false;
}

template <class Work>
void Endpoint::guarded(Work&& work) {
  try {
    work();
  } catch (const std::exception&) {
    if (!failure_) failure_ = std::current_exception();
  }
}

void Endpoint::speak(Supervisor& supervisor) {
  supervisor.before_turn();
  if (messenger_.ready()) take_turn();
  messenger_.dispatch();
  if (ballot_.opens()) {
    Ballot::Vote vote = supervisor.alerts(port().node);
    vote.busy = !quiet_ || messenger_.in_flight() || failure_;
    vote.halt = vote.halt || failure_;
    ballot_.cast(vote);
    voted_exhausted_ = status_ == Status::exhausted;
  }
  port().flags_out = ballot_.flags();
}

void Endpoint::take_turn() {
  const auto clear_outbox = [this] {
    outbox_.to_all.clear();
    outbox_.to_each.clear();
  };
  clear_outbox();
  outbox_.is_muted = messenger_.is_muted();
  if (!failure_) {
    guarded([this] {
      status_ = node_.advance(outbox_);
      messenger_.post(outbox_, status_);
    });
  }
  if (failure_) {
    clear_outbox();
    messenger_.post(outbox_);
  }
  recorder_.note_sent(rounds_ - earlier_rounds_ + 1, outbox_.to_all);
  quiet_ = status_ != Status::working && outbox_.to_all.empty() && outbox_.to_each.empty();
}

void Endpoint::listen(Supervisor& supervisor) {
  ++rounds_;
  guarded([this] {
    if (messenger_.deliver(node_)) quiet_ = false;
    recorder_.note_round(rounds_ - earlier_rounds_, node_, port());
  });
  Ballot::Vote outcome;
  if (ballot_.hear(port().flags_in, outcome)) act_on(outcome);
  if (!finished_ && silent_round_ == rounds_) finished_ = silenced_ = true;
  if (failure_) return;
  guarded([&] { supervisor.after_round(*this, outcome.checkpoint); });
}

void Endpoint::act_on(const Ballot::Vote& outcome) {
  if (!outcome.busy) {
    quiet_ = false;
    // Only a stage that begins has work that can fail, and then the neighbours go on too.
    guarded([this] { finished_ = !node_.begin_next_stage(); });
  }
  halted_ = outcome.halt && !finished_;
}

NodeResult Endpoint::result() const {
  if (failure_) std::rethrow_exception(failure_);
  const Port& port = messenger_.port();
  NodeResult result{halted_ ? solver_.finish_at_once() : solver_.finish(),
                    {},
                    recorder_.finish(rounds_ - earlier_rounds_, node_, port)};
  NodeTally& tally = result.tally;
  tally.outcome = voted_exhausted_ ? Outcome::step_limit : Outcome::converged;
  if (halted_) tally.outcome = Outcome::interrupted;
  if (silenced_) tally.outcome = Outcome::silenced;
  tally.steps = node_.steps();
  tally.rounds = rounds_ - earlier_rounds_;
  for (const Port::Link& link : port.links) {
    tally.links.push_back({port.node, link.neighbour, link.sent});
  }
  tally.broadcast = port.broadcast;
  tally.budget_reached = messenger_.budget_reached();
  tally.dropped = messenger_.dropped();
  tally.earlier_max_steps = earlier_max_steps_;
  return result;
}

void Endpoint::transfer(Archive& archive) {
  std::int64_t saved_max_steps = max_steps_;
  archive(saved_max_steps, earlier_max_steps_, rounds_, status_, quiet_, voted_exhausted_,
          finished_, silenced_, ballot_, messenger_, recorder_, node_);
  if (saved_max_steps > max_steps_) {
    throw InputError("it was written with --max-steps " + std::to_string(saved_max_steps) +
                     ", which may be raised but not lowered");
  }
  if (saved_max_steps == max_steps_) return;
  earlier_max_steps_.push_back(saved_max_steps);
  // A higher limit reopens a run that had ended. Its nodes all ended in one round, so all reopen.
  finished_ = silenced_;
}

void run_rounds(std::span<Endpoint* const> endpoints, Transport& transport,
                Supervisor& supervisor) {
  std::vector<Endpoint*> running(endpoints.begin(), endpoints.end());
  std::vector<Port*> ports;
  while (true) {
    std::erase_if(running, [](const Endpoint* endpoint) { return !endpoint->running(); });
    if (running.empty()) return;
    if (ports.size() != running.size()) {
      ports.clear();
      for (Endpoint* endpoint : running) ports.push_back(&endpoint->port());
    }
    for (Endpoint* endpoint : running) endpoint->speak(supervisor);
    transport.exchange(ports, running.front()->rounds());
    for (Endpoint* endpoint : running) endpoint->listen(supervisor);
  }
}

}  // namespace djist
