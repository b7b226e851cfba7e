#pragma once

#include <exception>
#include <functional>
#include <optional>
#include <utility>

#include "djist/engine/stream.hpp"
#include "engine/batch.hpp"

namespace djist {

/// Makes one run of a whole stream: each time that the network settles, the answers go out, and the
/// next windows begin. So a stream needs no global call, and is checkpointed like any other run.
class StreamSolver final : public LocalSolver, private Node {
 public:
  /// `solver` has been given the first window. It and `stream` must outlive this. `spent` tells
  /// what the node has spent since the start.
  StreamSolver(LocalSolver& solver, Stream& stream, Index batch,
               std::function<Stream::Cost()> spent)
      : solver_(solver), stream_(stream), batch_size_(batch), spent_(std::move(spent)) {
    if (batch > 1) batch_.emplace(solver, batch).begin(read_batch(), true);
  }

  Node& node() override { return *this; }
  /// Of the latest window.
  Solution finish() const override {
    if (failure_) std::rethrow_exception(failure_);
    return solver_.finish();
  }
  Solution finish_at_once() const override {
    if (failure_) std::rethrow_exception(failure_);
    return solver_.finish_at_once();
  }

  std::int64_t window() const { return first_; }
  bool has_more_windows() const { return end_of_batch() < stream_.windows(); }
  /// The present window's solver went on from the last one's.
  bool is_warm() const { return is_warm_; }
  bool has_failed() const { return failure_ != nullptr; }

 private:
  Protocol protocol() const override {
    return batch_ ? batch_->protocol() : solver_.node().protocol();
  }
  Status advance(Outbox& outbox) override {
    if (failure_) std::rethrow_exception(failure_);
    status_ = batch_ ? batch_->advance(outbox) : solver_.node().advance(outbox);
    return status_ == Status::settled && exhausted_ ? Status::exhausted : status_;
  }
  void receive(int slot, const Message& message) override {
    if (failure_) return;
    batch_ ? batch_->receive(slot, message) : solver_.node().receive(slot, message);
  }
  void drop_neighbour(int slot) override {
    if (failure_) return;
    dropped_.push_back(slot);
    batch_ ? batch_->drop_neighbour(slot) : solver_.node().drop_neighbour(slot);
  }
  bool readmit_neighbour(int slot) override {
    if (failure_ || (is_warm_ && !solver_.node().readmit_neighbour(slot))) return false;
    return std::erase(dropped_, slot) > 0;
  }
  const Neighbourhood* neighbourhood() const override { return solver_.node().neighbourhood(); }

  bool begin_next_stage() override {
    if (!batch_ && solver_.node().begin_next_stage()) return true;
    const bool more = has_more_windows();
    try {
      if (written_ < end_of_batch()) write_answers();
      if (more) begin_batch();
    } catch (const std::exception&) {
      failure_ = std::current_exception();
    }
    return more;
  }

  std::int64_t steps() const override {
    if (failure_) return earlier_steps_;
    return earlier_steps_ + (batch_ ? batch_->steps() : solver_.node().steps());
  }
  Snapshot snapshot(bool detailed) const override { return solver_.node().snapshot(detailed); }

  void transfer(Archive& archive) override {
    if (failure_) std::rethrow_exception(failure_);
    archive(first_, written_, earlier_cost_.rounds, earlier_cost_.sent, earlier_steps_, status_,
            exhausted_, dropped_, stream_);
    // Once a batch has been written, the solver is on its last window.
    const std::int64_t window = std::max(first_, written_ - 1);
    if (archive.restoring() && window > 0) is_warm_ = solver_.pose(stream_.read(window));
    archive(solver_.node());
    if (!batch_) return;
    if (archive.restoring()) batch_->set_windows(read_batch());
    archive(*batch_);
  }

  std::int64_t end_of_batch() const { return std::min(first_ + batch_size_, stream_.windows()); }

  std::vector<AnyVector> read_batch() const {
    std::vector<AnyVector> windows;
    for (std::int64_t window = first_; window < end_of_batch(); ++window) {
      windows.push_back(stream_.read(window));
    }
    return windows;
  }

  void write_answers() {
    const Stream::Cost spent = spent_();
    Stream::Cost cost{spent.rounds - earlier_cost_.rounds, spent.sent};
    cost.sent -= earlier_cost_.sent;
    earlier_cost_ = spent;
    for (; written_ < end_of_batch(); ++written_) {
      if (batch_) batch_->load(written_ - first_);
      stream_.write(written_, solver_.finish(), std::exchange(cost, {}));
    }
  }

  void begin_batch() {
    earlier_steps_ = steps();
    exhausted_ = exhausted_ || status_ == Status::exhausted;
    first_ = end_of_batch();
    if (batch_) return batch_->begin(read_batch(), false);
    is_warm_ = solver_.pose(stream_.read(first_));
    if (is_warm_) return;
    for (const int slot : dropped_) solver_.node().drop_neighbour(slot);
  }

  LocalSolver& solver_;
  Stream& stream_;
  Index batch_size_;
  std::function<Stream::Cost()> spent_;
  /// None for batches of one.
  std::optional<Batch> batch_;

  /// The present batch's first window, and how many have been written.
  std::int64_t first_ = 0;
  std::int64_t written_ = 0;
  /// Before the present batch.
  Stream::Cost earlier_cost_;
  std::int64_t earlier_steps_ = 0;
  Status status_ = Status::working;
  /// Some window ended at the step limit.
  bool exhausted_ = false;
  bool is_warm_ = false;
  std::vector<std::int32_t> dropped_;
  /// Raised between two batches, where this node must do as the others do, and kept for its turn.
  std::exception_ptr failure_;
};

}  // namespace djist
