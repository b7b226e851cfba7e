#pragma once

#include <functional>
#include <span>
#include <vector>

#include "djist/study/trial.hpp"

namespace djist::study {

/// How trials meet ranks. The results are the same either way, the seconds aside.
enum class Placement : std::uint8_t {
  /// Each rank runs whole trials, one at a time.
  in_process,
  /// Each node has a rank, and as many trials run side by side as there are ranks for.
  real_ranks
};

struct Execution {
  Placement placement = Placement::in_process;
  /// Asked often on every rank. Once it is true on any, unfinished trials are abandoned.
  std::function<bool()> stop_requested = [] { return false; };
  /// Called on rank 0 for each finished trial, in no fixed order. It may throw InputError.
  std::function<void(TrialId, const TrialResult&)> record = [](TrialId, const TrialResult&) {};
};

/// The trials of `part` that are not `done`. All cells take turns, and every set of signals comes
/// before any comes again, so that a sweep cut short is as good a sample as it can be.
std::vector<TrialId> remaining_trials(const Plan& plan, const Results& done, Part part = {});

/// Collective. Takes one step in every cell, so that a cell which cannot run throws InputError, on
/// all ranks, before any work is done.
void rehearse(const Communicator& ranks, const Plan& plan, const Execution& execution);

/// Collective; only rank 0's `trials` count. An InputError is thrown on all ranks.
void run_trials(const Communicator& ranks, const Plan& plan, std::span<const TrialId> trials,
                const Execution& execution);

/// Collective. Runs `work` on rank 0, and throws its InputError, if any, on all ranks.
void on_first_rank(const Communicator& ranks, const std::function<void()>& work);

}  // namespace djist::study
