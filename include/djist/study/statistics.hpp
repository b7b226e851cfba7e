#pragma once

#include <optional>
#include <span>

#include "djist/study/trial.hpp"

namespace djist::study {

struct Sample {
  double value = 0;
  /// Samples of one group, such as one set of signals, are not taken for independent.
  std::int64_t group = 0;
};

struct Statistics {
  std::int64_t count = 0;
  double mean = 0;
  /// The 95% confidence interval of the mean, by Student's t over the groups; NaN for one group.
  double low = 0;
  double high = 0;
  double median = 0;
  double least = 0;
  double most = 0;
};

/// `samples` must not be empty.
Statistics summarise(std::span<const Sample> samples);

/// Over the cell's finished trials that have this measure, if any. The interval is cut to the
/// values that the measure can take.
std::optional<Statistics> summarise(const Plan& plan, const Results& results, std::int64_t cell,
                                    Measure measure);

}  // namespace djist::study
