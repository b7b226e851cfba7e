#pragma once

#include <cmath>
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

inline Index count_differences(Indicator truth, const Indices& support) {
  for (const Index i : support) truth[i] ^= 1U;
  return static_cast<Index>(std::count(truth.begin(), truth.end(), 1));
}

inline double relative_error(double error, double reference) {
  if (reference > 0) return std::min(error / reference, 1e150);
  return error > 0 ? 1 : 0;
}

template <class Scalar>
Score score_as(const Solution& solution, const Vector<Scalar>& found, Vector<Scalar> truth,
               Basis basis) {
  Score result;
  const Index n = result.n = static_cast<Index>(truth.size() / solution.snapshots);
  result.error_norm = safe_norm<Scalar>(found - truth);
  result.truth_norm = safe_norm(truth);
  for (Eigen::Index first = 0; first < truth.size(); first += n) {
    const auto snapshot = truth.segment(first, n);
    result.centred_truth_norm = std::hypot(result.centred_truth_norm,
                                           safe_norm<Scalar>(snapshot.array() - snapshot.mean()));
  }

  BasisTransform(basis, solution.image.value_or(ImageShape{1, n}), {.fastest = true})
      .analyse(truth);
  // A transform leaves rounding errors where the zeros were.
  const double floor = basis == Basis::identity ? 0 : 1e-12 * result.truth_norm;
  Indicator on(n);
  for (Eigen::Index first = 0; first < truth.size(); first += n) {
    for (Index i = 0; i < n; ++i) {
      if (std::abs(truth[first + i]) > floor) on[i] = 1;
    }
  }
  result.true_support_size = count_differences(on, {});
  result.support_errors = count_differences(on, solution.support);
  for (Index i = 0; i < std::ssize(solution.detection.occupied); ++i) {
    const double reported = solution.detection.occupied[i];
    result.detection.add(on[i] != 0 ? DetectionCounts{1, reported}
                                    : DetectionCounts{0, 0, 1, reported});
  }
  if (solution.voted_support) {
    result.voted_support_errors = count_differences(on, *solution.voted_support);
  }
  return result;
}

/// `truth` is the signal, not its coefficients.
inline Score score(const Solution& solution, const AnyVector& truth, Basis basis) {
  if (is_complex(solution.signal) || is_complex(truth) || basis == Basis::fourier) {
    return score_as(solution, to_complex(solution.signal), to_complex(truth), basis);
  }
  return score_as(solution, std::get<Vector<double>>(solution.signal),
                  std::get<Vector<double>>(truth), basis);
}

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
inline Metrics combine(std::span<const Score> scores) {
  const auto sum = [scores](Index Score::*count) {
    double total = 0;
    for (const Score& node : scores) total += node.*count;
    return total;
  };
  const auto exact_share = [&](Index Score::*errors) {
    return static_cast<double>(std::ranges::count(scores, 0, errors)) /
           static_cast<double>(scores.size());
  };
  Score all;
  for (const Score& node : scores) {
    all.detection.add(node.detection);
    for (const auto norm : {&Score::error_norm, &Score::truth_norm, &Score::centred_truth_norm}) {
      all.*norm = std::hypot(all.*norm, node.*norm);
    }
  }
  Metrics metrics;
  metrics.ase = sum(&Score::support_errors) / sum(&Score::n);
  metrics.pesr = exact_share(&Score::support_errors);
  metrics.rse = std::pow(relative_error(all.error_norm, all.truth_norm), 2);
  metrics.centred_error = relative_error(all.error_norm, all.centred_truth_norm);
  metrics.truth_is_sparse = 2 * sum(&Score::true_support_size) <= sum(&Score::n);
  const DetectionCounts& counts = all.detection;
  if (counts.busy > 0) metrics.detection_rate = counts.detected / counts.busy;
  if (counts.idle > 0) metrics.false_alarm_rate = counts.false_alarms / counts.idle;
  if (scores.front().voted_support_errors >= 0) {
    metrics.ase_after_vote = sum(&Score::voted_support_errors) / sum(&Score::n);
    metrics.pesr_after_vote = exact_share(&Score::voted_support_errors);
  }
  return metrics;
}

}  // namespace djist
