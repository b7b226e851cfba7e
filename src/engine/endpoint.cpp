#include "engine/endpoint.hpp"

namespace djist {

Endpoint::Endpoint(int id, LocalSolver& solver, const NetworkPlan& plan, const RunOptions& options)
    : node_(solver.node()),
      coder_(id, plan.topology(), node_.protocol(), options),
      id_(id),
      solver_(solver),
      recording_(options.recording),
      max_steps_(options.settings.max_steps) {
  if (options.faults.silent_node == id) silent_round_ = options.faults.silent_round;
  const Protocol protocol = node_.protocol();
  if (recording_ != Recording::none && protocol.meaning == Protocol::Meaning::switches) {
    announced_.assign(protocol.n, protocol.starts_full ? 1 : 0);
  }
}

void Endpoint::reopen() {
  history_ = {};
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
  quiet_ = status_ != Status::working && outbox_.to_all.empty() && outbox_.to_each.empty();
  if (announced_.empty()) return;
  for (const Index i : outbox_.to_all.indices) {
    announced_[i] ^= 1U;
    history_.switches.push_back({rounds_ - earlier_rounds_ + 1, i, announced_[i] != 0});
  }
}

void Endpoint::note_round() {
  if (recording_ == Recording::full ||
      (recording_ == Recording::sampled && History::sampled(rounds_ - earlier_rounds_))) {
    history_.rows.push_back(history_row());
  }
}

History::Row Endpoint::history_row() const {
  const auto [support_size, residual_norm, cost] = node_.snapshot(recording_ == Recording::full);
  const Traffic traffic = sent();
  return {rounds_ - earlier_rounds_,
          traffic.payload_bits,
          traffic.total_bits,
          std::ssize(history_.switches),
          support_size,
          residual_norm,
          cost};
}

NodeResult Endpoint::result() const {
  if (failure_) std::rethrow_exception(failure_);
  NodeResult result{halted_ ? solver_.finish_at_once() : solver_.finish(), {}, history_};
  if (recording_ != Recording::none) {
    std::vector<History::Row>& rows = result.history.rows;
    if (rows.empty() || rows.back().rounds != rounds_ - earlier_rounds_)
      rows.push_back(history_row());
    // Under events, a node goes on sending after its last turn.
    rows.back().payload_bits = sent().payload_bits;
    rows.back().total_bits = sent().total_bits;
  }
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
  archive(history_, announced_, node_);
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
