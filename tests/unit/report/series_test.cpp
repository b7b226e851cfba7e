#include "report/series.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

namespace djist::report {
namespace {

TEST(ReportSeries, ThinningKeepsTheEndsAndEverySpike) {
  std::vector<Sample> samples;
  for (int x = 1; x <= 5000; ++x) samples.push_back({1.0 * x, 1});
  samples[1234].y = 9;
  samples[1235].y = -9;
  samples[2000].y = std::nan("");
  for (const bool logarithmic : {false, true}) {
    const std::vector<Sample> kept = thinned(samples, 20, logarithmic);
    const auto copies = [&](int i) { return std::ranges::count(kept, samples[i].x, &Sample::x); };
    EXPECT_LE(kept.size(), 44U);
    EXPECT_TRUE(std::ranges::is_sorted(kept, {}, &Sample::x));
    for (const int i : {0, 1234, 1235, 4999}) EXPECT_EQ(copies(i), 1);
    EXPECT_EQ(copies(2000), 0);
  }
}

TEST(ReportSeries, ABandHoldsTheFiniteValuesOfEachStretch) {
  const double gap = std::nan("");
  const Reals y{{1, 3, gap, gap, gap, 7}};
  const std::vector<Sample> band = band_around(y, 3, Reals::Constant(6, 0.5));
  ASSERT_EQ(band.size(), 2U);
  EXPECT_EQ(band[0].y, 2);
  EXPECT_EQ(band[0].interval.value_or(Span{}).low, 0.5);
  EXPECT_EQ(band[0].interval.value_or(Span{}).high, 3.5);
  EXPECT_EQ(band[1].x, 4.5);
  EXPECT_EQ(band[1].y, 7);
}

TEST(ReportSeries, ASampleSpansItsItems) {
  EXPECT_EQ(spread_over({2, 3, 5, 7, 11}, 3), (std::vector{2, 5, 11}));
  EXPECT_EQ(spread_over({2, 3}, 3), (std::vector{2, 3}));
}

}  // namespace
}  // namespace djist::report
