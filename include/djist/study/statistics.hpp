#pragma once

#include <optional>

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
std::optional<Statistics> summarise(const Plan& plan, const Results& results, std::int64_t cell,
                                    Measure measure);

}  // namespace djist::study
