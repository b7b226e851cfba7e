#include "djist/study/statistics.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>

namespace djist::study {

Statistics summarise(std::span<const Sample> samples) {
  std::vector<double> sorted;
  double sum = 0;
  for (const Sample& sample : samples) {
    sorted.push_back(sample.value);
    sum += sample.value;
  }
  std::ranges::sort(sorted);
  const std::size_t count = sorted.size();
  Statistics result{.count = std::ssize(sorted),
                    .mean = sum / static_cast<double>(count),
                    .low = std::nan(""),
                    .high = std::nan(""),
                    .median = (sorted[(count - 1) / 2] + sorted[count / 2]) / 2,
                    .least = sorted.front(),
                    .most = sorted.back()};

  // The cluster-robust standard error, which is the usual one for groups of one.
  std::map<std::int64_t, double> deviations;
  for (const Sample& sample : samples) deviations[sample.group] += sample.value - result.mean;
  const auto groups = static_cast<double>(deviations.size());
  if (groups < 2) return result;
  double norm = 0;
  for (const auto& group : deviations) norm = std::hypot(norm, group.second);
  const double error = norm * std::sqrt(groups / (groups - 1)) / static_cast<double>(count);
  const double half_width = error * quantile(boost::math::students_t(groups - 1), 0.975);
  result.low = result.mean - half_width;
  result.high = result.mean + half_width;
  return result;
}

std::optional<Statistics> summarise(const Plan& plan, const Results& results, std::int64_t cell,
                                    Measure measure) {
  std::vector<Sample> samples;
  const auto end = results.lower_bound((cell + 1) * plan.trials);
  for (auto trial = results.lower_bound(cell * plan.trials); trial != end; ++trial) {
    const double value = trial->second[measure];
    if (!std::isnan(value)) samples.push_back({value, trial->first % plan.trials / plan.matrices});
  }
  if (samples.empty()) return std::nullopt;
  Statistics result = summarise(samples);
  const bool is_share = measure == Measure::converged || measure == Measure::ase ||
                        measure == Measure::pesr || measure == Measure::ase_after_vote ||
                        measure == Measure::pesr_after_vote;
  if (result.low < 0) result.low = 0;
  if (is_share && result.high > 1) result.high = 1;
  return result;
}

}  // namespace djist::study
