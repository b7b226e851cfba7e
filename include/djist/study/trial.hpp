#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <optional>

#include "djist/study/plan.hpp"

namespace djist::study {

/// What is kept of a trial, in the order of the columns of trials.csv.
enum class Measure : std::uint8_t {
  converged,
  steps,
  rounds,
  payload_bits,
  framing_bits,
  control_bits,
  total_bits,
  messages,
  ase,
  pesr,
  rse,
  ase_after_vote,
  pesr_after_vote,
  max_returns,
  seconds,
  // Only in the tables of a sweep whose cells are timed: when the last node finished, and the
  // radio model's energy on a node, on average and at most.
  finish_seconds,
  node_joules,
  busiest_joules,
  // Only in those of a sweep that detects, or has scenes.
  detection_rate,
  false_alarm_rate,
  // Only in those of a sweep on a user's data: as Metrics::centred_error.
  error
};

inline constexpr std::array measure_names{"converged",
                                          "steps",
                                          "rounds",
                                          "payload_bits",
                                          "framing_bits",
                                          "control_bits",
                                          "total_bits",
                                          "messages",
                                          "ase",
                                          "pesr",
                                          "rse",
                                          "ase_after_vote",
                                          "pesr_after_vote",
                                          "max_returns",
                                          "seconds",
                                          "finish_seconds",
                                          "node_joules",
                                          "busiest_joules",
                                          "detection_rate",
                                          "false_alarm_rate",
                                          "error"};

/// One value for each measure; NaN where the algorithm has none. Counts are exact below 2^53.
class TrialResult {
 public:
  TrialResult() { values_.fill(std::nan("")); }

  double operator[](Measure measure) const { return values_[static_cast<std::size_t>(measure)]; }
  template <class Number>
  void set(Measure measure, Number value) {
    values_[static_cast<std::size_t>(measure)] = static_cast<double>(value);
  }

  void transfer(Archive& archive) {
    for (double& value : values_) archive(value);
  }

 private:
  std::array<double, measure_names.size()> values_{};
};

/// The finished trials of a plan, in its order.
using Results = std::map<TrialId, TrialResult>;

/// Runs all nodes in this process. `stop_requested` is asked often; once it is true the trial is
/// abandoned, and there is no result.
std::optional<TrialResult> run_trial(const Trial& trial,
                                     const std::function<bool()>& stop_requested = {});

/// How many ranks run_trial_on() takes.
int ranks_needed(const Cell& cell);

/// Collective: the same trial with one rank for each node. The result is on rank 0 only.
std::optional<TrialResult> run_trial_on(const Communicator& ranks, const Trial& trial,
                                        const std::function<bool()>& stop_requested);

}  // namespace djist::study
