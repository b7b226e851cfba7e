#include "djist/study/plan.hpp"

#include <gtest/gtest.h>

#include "djist/study/execution.hpp"

namespace djist::study {
namespace {

TEST(Grid, GivesEachParameterToTheAlgorithmsThatHaveIt) {
  Grid grid;
  grid.algorithms = {"dj-ist", "dc-omp2"};
  grid.k = {3, 5};
  grid.options.settings.parameters = {{"tau", 0.01}, {"q", 8}};
  const std::vector<Cell> cells = expand(grid);
  using Parameters = std::map<std::string, double>;
  ASSERT_EQ(cells.size(), 4U);
  EXPECT_EQ(cells[1].options.settings.parameters, (Parameters{{"tau", 0.01}}));
  EXPECT_EQ(cells[2].options.settings.parameters, (Parameters{{"q", 8}, {"sparsity", 3}}));
  EXPECT_EQ(cells[3].options.settings.parameters, (Parameters{{"q", 8}, {"sparsity", 5}}));
}

TEST(Grid, LeavesOutCellsThatDifferInNothingThatCounts) {
  Grid grid;
  grid.silent_node = {std::nullopt, 2};
  grid.silent_round = {5, 50};
  EXPECT_EQ(expand(grid).size(), 3U);
  grid.algorithms = {"somp"};
  ASSERT_EQ(expand(grid).size(), 1U);
  EXPECT_FALSE(expand(grid)[0].options.faults.any());
}

TEST(Plan, RefusesSeedsThatWouldWrapAround) {
  Plan plan{.cells = expand(Grid()), .trials = 2, .seed = ~std::uint64_t{1}};
  EXPECT_NO_THROW(validate(plan));
  ++plan.trials;
  EXPECT_THROW(validate(plan), InputError);
}

TEST(Plan, CellsTakeTurnsAndPartsShareThem) {
  const Plan plan{.cells = std::vector<Cell>(2), .trials = 3};
  EXPECT_EQ(remaining_trials(plan, {}), (std::vector<TrialId>{0, 3, 1, 4, 2, 5}));
  EXPECT_EQ(remaining_trials(plan, {}, {0, 2}), (std::vector<TrialId>{0, 4, 2}));
  EXPECT_EQ(remaining_trials(plan, {{1, {}}}, {1, 2}), (std::vector<TrialId>{3, 5}));
}

TEST(Plan, EverySetOfSignalsComesBeforeAnyComesAgain) {
  const Plan plan{.cells = std::vector<Cell>(1), .trials = 5, .matrices = 2};
  EXPECT_EQ(remaining_trials(plan, {}), (std::vector<TrialId>{0, 2, 4, 1, 3}));
}

TEST(Trial, HasNoResultOnceItIsStopped) {
  Grid grid;
  grid.nodes = {3};
  grid.n = {12};
  grid.m = {6};
  grid.k = {1};
  const Plan plan{expand(grid)};
  EXPECT_FALSE(run_trial(plan.trial(0), [] { return true; }));
  EXPECT_TRUE(run_trial(plan.trial(0), [] { return false; }));
}

}  // namespace
}  // namespace djist::study
