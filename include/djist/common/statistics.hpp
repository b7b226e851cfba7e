#pragma once  // Internal: not meant for new programs.

#include <cstdint>
#include <optional>
#include <vector>

namespace djist {

struct Span {
  double low = 0;
  double high = 0;
};

struct Observation {
  double value = 0;
  /// Trials of one group share their signals, and so are not independent.
  std::int64_t group = 0;
};

struct Statistic {
  double value = 0;
  /// At 95% confidence; none if the groups are too few to tell.
  std::optional<Span> interval{};
};

// `observations` must not be empty.

/// With Student's interval, from the spread between the groups, cut off at zero.
Statistic mean_of(const std::vector<Observation>& observations);
/// The mean of values in [0, 1]. If all are 0 or all are 1 there is no spread to go by, and the
/// interval is Clopper and Pearson's.
Statistic share_of(const std::vector<Observation>& observations);
/// With the distribution-free interval between two order statistics, which needs six groups.
Statistic median_of(const std::vector<Observation>& observations);

}  // namespace djist
