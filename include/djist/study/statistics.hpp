#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "djist/common/statistics.hpp"
#include "djist/study/trial.hpp"

namespace djist::study {

struct Statistics {
  std::int64_t count = 0;
  double mean = 0;
  /// The 95% confidence interval of the mean; NaN if all trials share their signals.
  double low = 0;
  double high = 0;
  double median = 0;
  double least = 0;
  double most = 0;
};

/// Over the cell's finished trials that have this measure, if any. The interval is cut to the
/// values that the measure can take.
inline std::optional<Statistics> summarise(const Plan& plan, const Results& results,
                                           std::int64_t cell, Measure measure) {
  std::vector<Observation> observations;
  const auto end = results.lower_bound((cell + 1) * plan.trials);
  for (auto trial = results.lower_bound(cell * plan.trials); trial != end; ++trial) {
    const double value = trial->second[measure];
    if (std::isnan(value)) continue;
    observations.push_back({value, trial->first % plan.trials / plan.matrices});
  }
  if (observations.empty()) return std::nullopt;

  const bool successes = measure == Measure::converged || measure == Measure::pesr ||
                         measure == Measure::pesr_after_vote;
  const Statistic mean = successes ? share_of(observations) : mean_of(observations);
  Span interval = mean.interval.value_or(Span{std::nan(""), std::nan("")});
  if ((measure == Measure::ase || measure == Measure::ase_after_vote) && interval.high > 1) {
    interval.high = 1;
  }
  const auto [least, most] = std::ranges::minmax(observations, {}, &Observation::value);
  return Statistics{.count = std::ssize(observations),
                    .mean = mean.value,
                    .low = interval.low,
                    .high = interval.high,
                    .median = median_of(observations).value,
                    .least = least.value,
                    .most = most.value};
}

}  // namespace djist::study
