#include "engine/stream_solver.hpp"

#include <utility>

namespace djist {

StreamSolver::StreamSolver(LocalSolver& solver, Stream& stream, Index batch,
                           std::function<Stream::Cost()> spent)
    : solver_(solver), stream_(stream), batch_size_(batch), spent_(std::move(spent)) {
  if (batch > 1) batch_.emplace(solver, batch).begin(read_batch(), true);
}

Solution StreamSolver::finish() const {
  if (failure_) std::rethrow_exception(failure_);
  return solver_.finish();
}

Solution StreamSolver::finish_at_once() const {
  if (failure_) std::rethrow_exception(failure_);
  return solver_.finish_at_once();
}

Protocol StreamSolver::protocol() const {
  return batch_ ? batch_->protocol() : solver_.node().protocol();
}

Status StreamSolver::advance(Outbox& outbox) {
  if (failure_) std::rethrow_exception(failure_);
  status_ = batch_ ? batch_->advance(outbox) : solver_.node().advance(outbox);
  return status_ == Status::settled && exhausted_ ? Status::exhausted : status_;
}

void StreamSolver::receive(int slot, const Message& message) {
  if (failure_) return;
  batch_ ? batch_->receive(slot, message) : solver_.node().receive(slot, message);
}

void StreamSolver::drop_neighbour(int slot) {
  if (failure_) return;
  dropped_.push_back(slot);
  batch_ ? batch_->drop_neighbour(slot) : solver_.node().drop_neighbour(slot);
}

bool StreamSolver::readmit_neighbour(int slot) {
  if (failure_ || (is_warm_ && !solver_.node().readmit_neighbour(slot))) return false;
  return std::erase(dropped_, slot) > 0;
}

std::int64_t StreamSolver::steps() const {
  if (failure_) return earlier_steps_;
  return earlier_steps_ + (batch_ ? batch_->steps() : solver_.node().steps());
}

bool StreamSolver::begin_next_stage() {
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

std::vector<AnyVector> StreamSolver::read_batch() const {
  std::vector<AnyVector> windows;
  for (std::int64_t window = first_; window < end_of_batch(); ++window) {
    windows.push_back(stream_.read(window));
  }
  return windows;
}

void StreamSolver::write_answers() {
  const Stream::Cost spent = spent_();
  Stream::Cost cost{spent.rounds - earlier_cost_.rounds, spent.sent};
  cost.sent -= earlier_cost_.sent;
  earlier_cost_ = spent;
  for (; written_ < end_of_batch(); ++written_) {
    if (batch_) batch_->load(written_ - first_);
    stream_.write(written_, solver_.finish(), std::exchange(cost, {}));
  }
}

void StreamSolver::begin_batch() {
  earlier_steps_ = steps();
  exhausted_ = exhausted_ || status_ == Status::exhausted;
  first_ = end_of_batch();
  if (batch_) return batch_->begin(read_batch(), false);
  is_warm_ = solver_.pose(stream_.read(first_));
  if (is_warm_) return;
  for (const int slot : dropped_) solver_.node().drop_neighbour(slot);
}

void StreamSolver::transfer(Archive& archive) {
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

}  // namespace djist
