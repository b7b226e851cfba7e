#pragma once

#include <vector>

#include "djist/network/communicator.hpp"
#include "engine/checkpoint_store.hpp"
#include "network/clock.hpp"

namespace djist {

/// Carries out a RunControl for the nodes that this rank holds.
class RunSupervisor final : public Supervisor {
 public:
  /// `stores` is empty, or has one for each of them.
  RunSupervisor(const Communicator& ranks, const RunControl& control,
                std::vector<CheckpointStore> stores)
      : ranks_(ranks),
        control_(control),
        stores_(std::move(stores)),
        schedule_(control.checkpoints.value_or(CheckpointOptions())),
        since_checkpoint_(stores_.size()) {}

  void before_turn() override {
    if (control_.before_turn && !ranks_.uses_mpi()) control_.before_turn();
  }

  Ballot::Vote alerts(int node) override {
    // Once for each ballot rather than for each node: the question can cost as much as a step.
    if (--until_question_ <= 0) {
      until_question_ = ranks_.held();
      halt_ = halt_ || (control_.stop_requested && control_.stop_requested());
    }
    return {
        .halt = halt_,
        .checkpoint = !stores_.empty() && schedule_.every_rounds == 0 &&
                      since_checkpoint_[node - ranks_.rank()].seconds() >= schedule_.every_seconds};
  }

  bool note_progress(Endpoint& endpoint) override {
    if (control_.progress && endpoint.id() == ranks_.rank()) {
      control_.progress(endpoint.rounds(), endpoint.steps());
    }
    return !stores_.empty() && schedule_.every_rounds > 0 &&
           endpoint.rounds() % schedule_.every_rounds == 0;
  }

  void save(Endpoint& endpoint) override {
    if (stores_.empty()) return;
    stores_[endpoint.id() - ranks_.rank()].save(endpoint);
    since_checkpoint_[endpoint.id() - ranks_.rank()] = {};
  }

 private:
  const Communicator& ranks_;
  const RunControl& control_;
  std::vector<CheckpointStore> stores_;
  CheckpointOptions schedule_;
  std::vector<Stopwatch> since_checkpoint_;
  int until_question_ = 0;
  bool halt_ = false;
};

}  // namespace djist
