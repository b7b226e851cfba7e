#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/link_table.hpp"
#include "djist/engine/schedule.hpp"
#include "djist/network/codec.hpp"
#include "djist/network/faults.hpp"
#include "djist/solvers/settings.hpp"

namespace djist {

/// What a node keeps of the course of a run.
enum class Recording : std::uint8_t {
  none,
  /// Its switches, and its traffic and support size in a thinning sample of the rounds.
  sampled,
  /// Every round, with the residual and the cost.
  full
};

/// All that decides a run's result. It must be the same on every node.
struct RunOptions {
  Settings settings{};
  /// By default fixed under the paper preset, and otherwise compact.
  std::optional<Coding> coding{};
  /// A cap on the whole network's payload. Each directed link gets an equal share.
  std::optional<std::int64_t> max_payload_bits{};
  Faults faults{};
  Recording recording = Recording::none;
  Schedule schedule = Schedule::rounds;
  Timing timing{};
  /// For Schedule::events. Faults::seed decides which packets are lost.
  LinkTable links{};

  Coding chosen_coding() const {
    return coding.value_or(settings.paper_preset ? Coding::fixed : Coding::compact);
  }
};

/// Throws InputError if the options are out of range, or contradict each other.
void validate(const RunOptions& options, int nodes);

struct CheckpointOptions {
  std::filesystem::path folder;
  /// If 0, checkpoints go by the clock.
  std::int64_t every_rounds = 0;
  double every_seconds = 60;
  /// Go on from the newest round that all ranks have whole, or from the start if there is none.
  bool resume = false;
  /// Without `resume`, discard earlier checkpoints; otherwise they are an error.
  bool overwrite = false;
};

/// How a run on real ranks is watched over. None of it changes the result of a run that ends.
struct RunControl {
  std::optional<CheckpointOptions> checkpoints{};
  /// Asked now and then. Once it is true on any node, all stop together, after a checkpoint.
  std::function<bool()> stop_requested{};
  /// Called after each round, with the rounds and this node's steps so far.
  std::function<void(std::int64_t rounds, std::int64_t steps)> progress{};
  /// What to call this node's A in messages.
  std::string matrix_name = "A";
  /// In one process only: called before each node's turn. An exception from it ends the run at
  /// once, with no result, and leaves the solver unusable.
  std::function<void()> before_turn{};
  /// Under Schedule::events: keep each node's events, in NodeResult::order.
  bool record_order = false;
  /// In one process only: such orders, one for each node, to repeat that run bit for bit.
  std::optional<std::vector<std::vector<Event>>> replay{};
};

/// Throws InputError if the control does not go with the options, or with where the nodes are.
void validate(const RunControl& control, const RunOptions& options, bool on_real_ranks);

}  // namespace djist
