#include "djist/study/tables.hpp"

#include <gtest/gtest.h>

#include "djist/study/statistics.hpp"

namespace djist::study {
namespace {

Plan awkward_plan() {
  Plan plan{.cells = std::vector<Cell>(1), .trials = 3};
  plan.cells[0].graph = "@a,\"b\"\r\nc";
  return plan;
}

TrialResult result_of_all(double value) {
  TrialResult result;
  for (std::size_t i = 0; i < measure_names.size(); ++i) result.set(static_cast<Measure>(i), value);
  return result;
}

TEST(Tables, ATableCutAtAnyByteKeepsExactlyItsWholeRows) {
  const Plan plan = awkward_plan();
  const TrialResult result = result_of_all(0.1 + 0.2);
  const std::size_t one_row = trials_table(plan, {{0, result}}).size();
  const std::string text = trials_table(plan, {{0, result}, {2, result}});
  for (std::size_t size = 0; size < text.size(); ++size) {
    EXPECT_EQ(parse_trials(plan, text.substr(0, size)).size(), size < one_row ? 0U : 1U) << size;
  }
  EXPECT_EQ(parse_trials(plan, text).at(2)[Measure::rse], 0.1 + 0.2);
}

TEST(Tables, RefusesRowsThatAreDamagedOrOfAnotherPlan) {
  Plan plan = awkward_plan();
  const std::string text = trials_table(plan, {{2, result_of_all(0.5)}});
  std::string damaged = text;
  damaged.replace(damaged.find("0.5"), 3, "0.x");
  EXPECT_THROW(parse_trials(plan, damaged), InputError);
  EXPECT_THROW(parse_trials(plan, text + "1,2\r\n"), InputError);
  EXPECT_THROW(parse_trials(plan, "a,b\r\n"), InputError);
  plan.seed = 1;
  EXPECT_THROW(parse_trials(plan, text), InputError);
}

TEST(Statistics, MatchesATextbookInterval) {
  Plan plan{.cells = std::vector<Cell>(1), .trials = 4};
  const Results results{
      {0, result_of_all(6)}, {1, result_of_all(1)}, {2, result_of_all(2)}, {3, result_of_all(3)}};
  const auto steps = [&] {
    return summarise(plan, results, 0, Measure::steps).value_or(Statistics());
  };
  const Statistics found = steps();
  EXPECT_EQ(found.mean, 3);
  EXPECT_EQ(found.median, 2.5);
  // t(0.975, 3) = 3.182446, and the variance is 14 / 3.
  EXPECT_NEAR(found.high, 3 + 3.182446 * std::sqrt(14.0 / 3 / 4), 1e-6);
  plan.matrices = 4;
  EXPECT_TRUE(std::isnan(steps().low));
}

TEST(Statistics, KeepsTheIntervalOfAShareWithinZeroAndOne) {
  const Results results{{0, result_of_all(0)}, {1, result_of_all(1)}};
  const auto of = [&](Measure measure) {
    return summarise(awkward_plan(), results, 0, measure).value_or(Statistics());
  };
  EXPECT_EQ(of(Measure::pesr).low, 0);
  EXPECT_EQ(of(Measure::pesr).high, 1);
  EXPECT_GT(of(Measure::steps).high, 1);
}

TEST(Statistics, TrialsWithoutAFailureLeaveRoomForOne) {
  const Results results{{0, result_of_all(1)}, {1, result_of_all(1)}};
  const auto pesr = summarise(awkward_plan(), results, 0, Measure::pesr).value_or(Statistics());
  EXPECT_NEAR(pesr.low * pesr.low, 0.025, 1e-12);
}

}  // namespace
}  // namespace djist::study
