#include "engine/endpoint.hpp"

namespace djist {

Endpoint::Endpoint(int id, LocalSolver& solver, const NetworkPlan& plan, const RunOptions& options)
    : node_(solver.node()),
      coder_(id, plan.topology(), node_.protocol(), options),
      id_(id),
      solver_(solver),
      recorder_(options.recording, node_.protocol()),
      max_steps_(options.settings.max_steps) {
  if (options.faults.silent_node == id) silent_round_ = options.faults.silent_round;
}

void Endpoint::reopen() {
  recorder_.clear();
  earlier_rounds_ = rounds_;
  finished_ = silenced_;
  halted_ = quiet_ = false;
}

void Endpoint::advance() {
  outbox_.to_all.clear();
  outbox_.to_each.clear();
  outbox_.is_muted = coder_.is_muted();
  if (!failure_) guarded([this] { status_ = node_.advance(outbox_); });
}

void Endpoint::note_turn() {
  recorder_.note_sent(rounds_ - earlier_rounds_ + 1, outbox_.to_all);
  quiet_ = status_ != Status::working && outbox_.to_all.empty() && outbox_.to_each.empty();
}

void Endpoint::note_round() {
  const std::int64_t rounds = rounds_ - earlier_rounds_;
  if (recorder_.keeps(rounds)) recorder_.note_round(rounds, node_, sent());
}

NodeResult Endpoint::result() const {
  if (failure_) std::rethrow_exception(failure_);
  NodeResult result{halted_ ? solver_.finish_at_once() : solver_.finish(),
                    {},
                    recorder_.finish(rounds_ - earlier_rounds_, node_, sent())};
  NodeTally& tally = result.tally;
  tally.outcome = exhausted_ ? Outcome::step_limit : Outcome::converged;
  if (halted_) tally.outcome = Outcome::interrupted;
  if (silenced_) tally.outcome = Outcome::silenced;
  tally.steps = node_.steps();
  tally.rounds = rounds_ - earlier_rounds_;
  tally.budget_reached = coder_.budget_reached();
  tally.earlier_max_steps = earlier_max_steps_;
  fill_in(result);
  return result;
}

void Endpoint::transfer(Archive& archive) {
  std::int64_t saved_max_steps = max_steps_;
  archive(saved_max_steps, earlier_max_steps_, rounds_, status_, quiet_, exhausted_, finished_,
          silenced_);
  transfer_links(archive);
  archive(recorder_, node_);
  if (saved_max_steps > max_steps_) {
    throw InputError("it was written with --max-steps " + std::to_string(saved_max_steps) +
                     ", which may be raised but not lowered");
  }
  if (saved_max_steps == max_steps_) return;
  earlier_max_steps_.push_back(saved_max_steps);
  // A higher limit reopens a run that had ended. Its nodes all ended together, so all reopen.
  finished_ = silenced_;
}

}  // namespace djist
