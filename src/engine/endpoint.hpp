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
  virtual void reopen();
  /// Throws the node's error, if it had one.
  NodeResult result() const;
  void transfer(Archive& archive);

 protected:
  /// `solver` must outlive it.
  Endpoint(int id, LocalSolver& solver, const NetworkPlan& plan, const RunOptions& options);

  template <class Work>
  void guarded(Work&& work) {
    try {
      work();
    } catch (const std::exception&) {
      if (!failure_) failure_ = std::current_exception();
    }
  }
  /// Lets the node fill `outbox_`, unless it has failed.
  void advance();
  /// Records what is left of `outbox_` once it has been posted.
  void note_turn();
  void note_round();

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
  History::Row history_row() const;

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
