#include "report/series.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace djist::report {
namespace {

TEST(ReportSeries, ThinningKeepsTheEndsAndEverySpike) {
  std::vector<double> x(5000);
  std::iota(x.begin(), x.end(), 1);
  std::vector<double> y(x.size(), 1);
  y[1234] = 9;
  y[1235] = -9;
  y[2000] = std::nan("");
  for (const bool logarithmic : {false, true}) {
    const std::vector<std::size_t> kept = envelope(x, y, 20, logarithmic);
    EXPECT_LE(kept.size(), 44U);
    EXPECT_TRUE(std::is_sorted(kept.begin(), kept.end()));
    for (const std::size_t i : {0, 1234, 1235, 4999}) EXPECT_EQ(std::ranges::count(kept, i), 1);
    EXPECT_EQ(std::ranges::count(kept, 2000), 0);
  }
}

TEST(ReportSeries, ASampleSpansItsItems) {
  EXPECT_EQ(spread_over({2, 3, 5, 7, 11}, 3), (std::vector{2, 5, 11}));
  EXPECT_EQ(spread_over({2, 3}, 3), (std::vector{2, 3}));
}

}  // namespace
}  // namespace djist::report
