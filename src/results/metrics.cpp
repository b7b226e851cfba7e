#include "djist/results/metrics.hpp"

#include <cmath>

namespace djist {
namespace {

Index count_differences(Indicator truth, const Indices& support) {
  for (const Index i : support) truth[i] ^= 1U;
  return static_cast<Index>(std::count(truth.begin(), truth.end(), 1));
}

double relative_error(double error, double reference) {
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

}  // namespace

Score score(const Solution& solution, const AnyVector& truth, Basis basis) {
  if (is_complex(solution.signal) || is_complex(truth) || basis == Basis::fourier) {
    return score_as(solution, to_complex(solution.signal), to_complex(truth), basis);
  }
  return score_as(solution, std::get<Vector<double>>(solution.signal),
                  std::get<Vector<double>>(truth), basis);
}

Metrics combine(std::span<const Score> scores) {
  double entries = 0;
  double true_entries = 0;
  double errors = 0;
  double voted_errors = 0;
  double exact = 0;
  double voted_exact = 0;
  double error_norm = 0;
  double truth_norm = 0;
  double centred_norm = 0;
  DetectionCounts counts;
  for (const Score& node : scores) {
    counts.add(node.detection);
    entries += node.n;
    true_entries += node.true_support_size;
    errors += node.support_errors;
    voted_errors += node.voted_support_errors;
    exact += node.support_errors == 0 ? 1 : 0;
    voted_exact += node.voted_support_errors == 0 ? 1 : 0;
    error_norm = std::hypot(error_norm, node.error_norm);
    truth_norm = std::hypot(truth_norm, node.truth_norm);
    centred_norm = std::hypot(centred_norm, node.centred_truth_norm);
  }
  const auto nodes = static_cast<double>(scores.size());
  Metrics metrics;
  metrics.ase = errors / entries;
  metrics.pesr = exact / nodes;
  metrics.rse = std::pow(relative_error(error_norm, truth_norm), 2);
  metrics.centred_error = relative_error(error_norm, centred_norm);
  metrics.truth_is_sparse = 2 * true_entries <= entries;
  if (counts.busy > 0) metrics.detection_rate = counts.detected / counts.busy;
  if (counts.idle > 0) metrics.false_alarm_rate = counts.false_alarms / counts.idle;
  if (scores.front().voted_support_errors >= 0) {
    metrics.ase_after_vote = voted_errors / entries;
    metrics.pesr_after_vote = voted_exact / nodes;
  }
  return metrics;
}

}  // namespace djist
