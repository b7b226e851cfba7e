#include "djist/common/statistics.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace djist {
namespace {

/// 1 .. count, each `repeats` times in a group of its own.
std::vector<Observation> counting(int count, int repeats = 1) {
  std::vector<Observation> observations(static_cast<std::size_t>(count) * repeats);
  for (int i = 0; i < count * repeats; ++i) observations[i] = {i % count + 1.0, i % count};
  return observations;
}

Span interval_of(const Statistic& statistic) { return statistic.interval.value_or(Span{-1, -1}); }

TEST(Statistics, MeansFollowTheTablesOfStudentsDistribution) {
  for (const auto& [count, quantile] : {std::pair(3, 4.303), {7, 2.447}, {11, 2.228}, {61, 2.0}}) {
    const double standard_error = std::sqrt((count + 1) / 12.0);
    const Statistic mean = mean_of(counting(count));
    EXPECT_EQ(mean.value, (count + 1) / 2.0);
    EXPECT_NEAR((interval_of(mean).high - mean.value) / standard_error, quantile, 1e-3);
  }
}

TEST(Statistics, RepeatingASignalAddsNoConfidence) {
  EXPECT_NEAR(interval_of(mean_of(counting(10, 5))).high, interval_of(mean_of(counting(10))).high,
              1e-12);
  EXPECT_FALSE(mean_of(counting(1, 5)).interval);
}

TEST(Statistics, TenSuccessesInTenAreNotCertainty) {
  std::vector<Observation> successes = counting(10);
  for (Observation& observation : successes) observation.value = 1;
  EXPECT_NEAR(interval_of(share_of(successes)).low, 0.6915, 1e-4);
  successes[0].value = 0;
  EXPECT_EQ(interval_of(share_of(successes)).high, 1);
}

TEST(Statistics, MediansFollowTheTablesOfTheSignTest) {
  EXPECT_FALSE(median_of(counting(5)).interval);
  for (const auto& [count, rank] : {std::pair(6, 1), {10, 2}, {20, 6}, {100, 40}}) {
    const Statistic median = median_of(counting(count));
    EXPECT_EQ(median.value, (count + 1) / 2.0);
    EXPECT_EQ(interval_of(median).low, rank);
    EXPECT_EQ(interval_of(median).high, count + 1 - rank);
  }
}

}  // namespace
}  // namespace djist
