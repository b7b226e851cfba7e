#pragma once

#include <exception>
#include <functional>
#include <optional>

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
               std::function<Stream::Cost()> spent);

  Node& node() override { return *this; }
  /// Of the latest window.
  Solution finish() const override;
  Solution finish_at_once() const override;

  std::int64_t window() const { return first_; }
  bool has_more_windows() const { return end_of_batch() < stream_.windows(); }
  /// The present window's solver went on from the last one's.
  bool is_warm() const { return is_warm_; }
  bool has_failed() const { return failure_ != nullptr; }

 private:
  Protocol protocol() const override;
  Status advance(Outbox& outbox) override;
  void receive(int slot, const Message& message) override;
  void drop_neighbour(int slot) override;
  bool readmit_neighbour(int slot) override;
  const Neighbourhood* neighbourhood() const override { return solver_.node().neighbourhood(); }
  bool begin_next_stage() override;
  std::int64_t steps() const override;
  Snapshot snapshot(bool detailed) const override { return solver_.node().snapshot(detailed); }
  void transfer(Archive& archive) override;

  std::int64_t end_of_batch() const { return std::min(first_ + batch_size_, stream_.windows()); }
  std::vector<AnyVector> read_batch() const;
  void write_answers();
  void begin_batch();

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
