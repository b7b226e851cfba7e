#pragma once

#include <memory>

#include "djist/solvers/solver.hpp"

namespace djist {

/// Runs a solver to its end, then brings all connected nodes to one support by sending switches.
/// Repeated majority votes remove the local errors; a union of what is left guarantees agreement.
template <class Scalar>
class WithConsensus final : public Solver<Scalar> {
 public:
  WithConsensus(std::unique_ptr<Solver<Scalar>> solver, int degree)
      : solver_(std::move(solver)), agreed_(solver_->protocol().n, degree, false) {}

  Protocol protocol() const override { return solver_->protocol(); }

  Status advance(Outbox& outbox) override {
    if (stage_ == Stage::solving) return solver_status_ = solver_->advance(outbox);
    // Majority votes can swing back and forth for ever, so their number is bounded.
    constexpr std::int32_t most_votes = 8;
    if (stage_ == Stage::voting && ++votes_ <= most_votes) support_ = agreed_.majority(support_);
    for (Index i = 0; i < agreed_.n(); ++i) {
      if (stage_ == Stage::uniting && agreed_.votes(i) > 0) support_[i] = 1;
      agreed_.announce(i, support_[i] != 0, outbox.to_all.indices);
    }
    return solver_status_;
  }

  void receive(int slot, const Message& message) override {
    if (stage_ == Stage::solving) return solver_->receive(slot, message);
    agreed_.apply(slot, message.indices);
  }

  void drop_neighbour(int slot) override {
    if (stage_ == Stage::solving) solver_->drop_neighbour(slot);
    agreed_.drop(slot);
  }

  bool begin_next_stage() override {
    if (stage_ == Stage::uniting) return false;
    if (stage_ == Stage::solving) {
      if (solver_->begin_next_stage()) return true;
      support_ = solver_->estimate().support;
      if (const Neighbourhood* known = solver_->neighbourhood()) agreed_ = *known;
      // Under the paper preset a node steps until the network stops, and may have stirred again.
      if (solver_status_ == Status::working) solver_status_ = Status::settled;
    }
    stage_ = static_cast<Stage>(static_cast<int>(stage_) + 1);
    return true;
  }

  std::int64_t steps() const override { return solver_->steps(); }
  Snapshot snapshot(bool detailed) const override {
    Snapshot snapshot = solver_->snapshot(detailed);
    if (stage_ != Stage::solving) {
      snapshot.support_size = static_cast<Index>(indices_of(support_).size());
    }
    return snapshot;
  }
  const Neighbourhood* neighbourhood() const override {
    return stage_ == Stage::solving ? solver_->neighbourhood() : &agreed_;
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> estimate = solver_->estimate();
    if (stage_ != Stage::solving) estimate.support = support_;
    return estimate;
  }

  void transfer(Archive& archive) override {
    archive(*solver_, stage_, solver_status_, agreed_, support_, votes_);
  }

 private:
  enum class Stage : std::uint8_t { solving, announcing, voting, uniting };

  std::unique_ptr<Solver<Scalar>> solver_;
  Stage stage_ = Stage::solving;
  Status solver_status_ = Status::working;
  Neighbourhood agreed_;
  Indicator support_;
  std::int32_t votes_ = 0;
};

}  // namespace djist
