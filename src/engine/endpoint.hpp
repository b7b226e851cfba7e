#pragma once

#include <exception>
#include <optional>

#include "djist/engine/node_result.hpp"
#include "djist/network/ballot.hpp"
#include "engine/message_coder.hpp"
#include "engine/network_plan.hpp"

namespace djist {

class Endpoint;

/// What stands outside the algorithm in a run: signals, clocks and disks.
class Supervisor {
 public:
  virtual ~Supervisor() = default;

  virtual void before_turn() {}
  /// Whether this node asks for a halt, or by the clock for a checkpoint.
  virtual Ballot::Vote alerts(int /*node*/) { return {}; }
  /// After a round, or under events a turn. Returns true if their count calls for a checkpoint.
  virtual bool note_progress(Endpoint& /*endpoint*/) { return false; }
  /// Writes a checkpoint, if the run has any.
  virtual void save(Endpoint& /*endpoint*/) {}
};

/// One node in a run, under either schedule: its solver, its messages, its ledger and its history.
///
/// A node that fails cannot just leave, or its neighbours would wait for ever. It keeps the error,
/// and brings the network to a halt.
class Endpoint {
 public:
  virtual ~Endpoint() = default;

  int id() const { return id_; }
  bool finished() const { return finished_; }
  /// Under events, its turns.
  std::int64_t rounds() const { return rounds_; }
  std::int64_t steps() const { return node_.steps(); }
  /// Over all links.
  virtual Traffic sent() const = 0;

  /// Connected nodes give the same number to checkpoints that belong together. None is ever further
  /// behind than `checkpoint_lag()`.
  virtual std::int64_t checkpoint_number() const = 0;
  virtual std::int64_t checkpoint_lag() const = 0;
  /// Whether the state stands for all later checkpoints of the other nodes.
  virtual bool is_final() const { return silenced_; }
  /// After restoring: the network's checkpoint, and whether every node had finished in it.
  virtual void go_on_from(std::int64_t /*checkpoint*/, bool /*all_finished*/) {}

  /// Begins another run with an empty ledger, after the node has been started warm.
  virtual void reopen() {
    history_ = {};
    earlier_rounds_ = rounds_;
    finished_ = silenced_;
    halted_ = quiet_ = false;
  }

  /// Throws the node's error, if it had one.
  NodeResult result() const {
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

  void transfer(Archive& archive) {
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

 protected:
  /// `solver` must outlive it.
  Endpoint(int id, LocalSolver& solver, const NetworkPlan& plan, const RunOptions& options)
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

  template <class Work>
  void guarded(Work&& work) {
    try {
      work();
    } catch (const std::exception&) {
      if (!failure_) failure_ = std::current_exception();
    }
  }

  /// Lets the node fill `outbox_`, unless it has failed.
  void advance() {
    outbox_.to_all.clear();
    outbox_.to_each.clear();
    outbox_.is_muted = coder_.is_muted();
    if (!failure_) guarded([this] { status_ = node_.advance(outbox_); });
  }

  /// Records what is left of `outbox_` once it has been posted.
  void note_turn() {
    quiet_ = status_ != Status::working && outbox_.to_all.empty() && outbox_.to_each.empty();
    if (announced_.empty()) return;
    for (const Index i : outbox_.to_all.indices) {
      announced_[i] ^= 1U;
      history_.switches.push_back({rounds_ - earlier_rounds_ + 1, i, announced_[i] != 0});
    }
  }

  void note_round() {
    if (recording_ == Recording::full ||
        (recording_ == Recording::sampled && History::sampled(rounds_ - earlier_rounds_))) {
      history_.rows.push_back(history_row());
    }
  }

  /// Adds the links' ledgers, and what else only the schedule knows.
  virtual void fill_in(NodeResult& result) const = 0;
  virtual void transfer_links(Archive& archive) = 0;

  Node& node_;
  MessageCoder coder_;
  Outbox outbox_;
  /// The round in which an injected fault silences this node.
  std::optional<std::int64_t> silent_round_;
  std::int64_t rounds_ = 0;
  Status status_ = Status::working;
  /// Its last turn did nothing and said nothing, and it has heard nothing since.
  bool quiet_ = false;
  /// What the node was when it last had a say in stopping.
  bool exhausted_ = false;
  bool finished_ = false;
  bool silenced_ = false;
  bool halted_ = false;
  std::exception_ptr failure_;

 private:
  History::Row history_row() const {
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

  int id_;
  LocalSolver& solver_;
  Recording recording_;
  History history_;
  /// Empty unless switches are recorded.
  Indicator announced_;
  std::int64_t max_steps_;
  std::vector<std::int64_t> earlier_max_steps_;
  /// Those of the runs before reopen().
  std::int64_t earlier_rounds_ = 0;
};

}  // namespace djist
