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
