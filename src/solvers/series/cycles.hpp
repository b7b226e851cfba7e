#pragma once

#include "solvers/series/gaps.hpp"

namespace djist::series {

struct Cycle {
  /// In samples.
  double period = 0;
  /// Each time as the other periods predict it. It never sees its own, so what remains of a reading
  /// is as large as what remains in a gap.
  Series values{};
  /// The share of the variation within a period that it predicts.
  double share = 0;
};

/// Up to two, such as a day and then a week. The second is found in what the first leaves.
std::vector<Cycle> find_cycles(Series series);

}  // namespace djist::series
