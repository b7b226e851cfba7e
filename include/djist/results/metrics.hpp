#pragma once

#include <optional>
#include <span>

#include "djist/solvers/local_solver.hpp"

namespace djist {

/// A Detection against the truth: the busy and the idle indices, and those reported of each.
struct DetectionCounts {
  double busy = 0;
  double detected = 0;
  double idle = 0;
  double false_alarms = 0;

  void add(const DetectionCounts& other) {
    *this = {busy + other.busy, detected + other.detected, idle + other.idle,
             false_alarms + other.false_alarms};
  }
  void transfer(Archive& archive) { archive(busy, detected, idle, false_alarms); }
};

/// One node's solution against its true signal.
struct Score {
  Index n = 0;
  Index true_support_size = 0;
  /// Indices that are in one support but not in the other.
  Index support_errors = 0;
  /// The same after the neighbourhood's vote; -1 if the algorithm has none.
  Index voted_support_errors = -1;
  double error_norm = 0;
  double truth_norm = 0;
  /// The norm of the truth less its mean.
  double centred_truth_norm = 0;
  DetectionCounts detection{};

  void transfer(Archive& archive) {
    archive(n, true_support_size, support_errors, voted_support_errors, error_norm, truth_norm,
            centred_truth_norm, detection);
  }
};

/// `truth` is the signal, not its coefficients.
Score score(const Solution& solution, const AnyVector& truth, Basis basis);

struct Metrics {
  /// The share of all entries whose status is wrong.
  double ase = 0;
  /// The share of nodes with the exact support.
  double pesr = 0;
  /// Squared error over squared truth, each summed over the nodes. Where the truth is zero, it is
  /// 0 if the error is, and otherwise 1.
  double rse = 0;
  /// The error's norm over that of the truth with each node's mean removed.
  double centred_error = 0;
  std::optional<double> ase_after_vote;
  std::optional<double> pesr_after_vote;
  /// False if the true supports fill over half of all entries; ASE and PESR then say little.
  bool truth_is_sparse = true;
  /// Under --detect: the shares of the busy and of the idle indices that are reported.
  std::optional<double> detection_rate{};
  std::optional<double> false_alarm_rate{};
};

/// `scores` must not be empty. Leave out a node that a fault silenced.
Metrics combine(std::span<const Score> scores);

}  // namespace djist
