#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "djist/common/random.hpp"
#include "solvers/ep/announcer.hpp"
#include "solvers/ep/slab.hpp"
#include "solvers/ep/support_prior.hpp"

namespace djist::ep::testing {
namespace {

double bell(double x, double variance) {
  return std::exp(-x * x / (2 * variance)) / std::sqrt(2 * std::numbers::pi * variance);
}

TEST(EpSlab, BeliefMatchesNumericalIntegration) {
  constexpr double seen = 0.3;
  constexpr double spread = 0.02;
  constexpr double odds = 0.2;
  constexpr double step = 1e-3;
  double mass = 0;
  double first = 0;
  double second = 0;
  for (int i = -2000; i <= 2000; ++i) {
    const double x = i * step;
    const double slab = 0.91 * bell(x, 0.125) + 0.07 * bell(x, 0.25) + 0.02 * bell(x, 0.5);
    const double weight = step * slab * bell(seen - x, spread);
    mass += weight;
    first += weight * x;
    second += weight * x * x;
  }
  const double total = mass + bell(seen, spread) / odds;

  const Belief belief = Slab(8, false).observe({seen * seen, spread}, odds, 0);
  EXPECT_NEAR(belief.evidence, mass / bell(seen, spread), 1e-9);
  EXPECT_NEAR(belief.probability, mass / total, 1e-9);
  EXPECT_NEAR(belief.shrinkage * seen, first / total, 1e-9);
  EXPECT_NEAR(belief.variance, second / total - std::pow(first / total, 2), 1e-9);
}

TEST(EpSlab, AnUncertainNoiseLevelWeakensTheEvidence) {
  Slab slab(8, false);
  const Observation outlier{0.25, 0.01};
  const double known = slab.observe(outlier, 1, 0).evidence;
  EXPECT_LT(slab.observe(outlier, 1, 5).evidence, known / 100);
  EXPECT_NEAR(slab.observe(outlier, 1, 1e9).evidence / known, 1, 1e-4);
}

TEST(EpSlab, LearnsTheSizeOfTheCoefficients) {
  constexpr double variance = 1e-3;
  Slab slab(8, false);
  for (int iteration = 0; iteration < 30; ++iteration) {
    Random random(1, Purpose::other);
    for (int i = 0; i < 300; ++i)
      slab.observe({variance * std::pow(random.normal(), 2), 1e-9}, 1e9, 0);
    slab.learn(1e-9);
  }
  // A Gaussian prior halves an observation whose variance equals its own.
  EXPECT_NEAR(slab.observe({0, variance}, 1e9, 0).shrinkage, 0.5, 0.05);
}

Neighbourhood all_announcing(const Indices& indices, Index n) {
  Neighbourhood neighbourhood(n, 4, false);
  for (int slot = 0; slot < 4; ++slot) neighbourhood.apply(slot, indices);
  return neighbourhood;
}

TEST(EpSupportPrior, VotesLoseWeightWhenTheDataContradictThem) {
  Neighbourhood neighbourhood(100, 4, false);
  neighbourhood.apply(0, {5, 15, 25, 35, 45, 55, 65, 75});
  neighbourhood.apply(1, {5});
  SupportPrior prior(20, 100, 4);
  prior.read(neighbourhood);
  EXPECT_GT(prior.odds(5), prior.odds(15));
  EXPECT_GT(prior.odds(15), prior.odds(16));

  const double before = prior.odds(15);
  for (int i = 0; i < 10; ++i) prior.learn(Vector<double>::Zero(100));
  EXPECT_LT(prior.odds(15), 0.6 * before);
}

TEST(EpSupportPrior, FindsBunchesOnlyWhereThereAreSome) {
  SupportPrior prior(40, 400, 4);
  prior.read(all_announcing({10, 60, 95, 170, 230, 275, 320, 390}, 400));
  EXPECT_EQ(prior.bunching(), 0);
  EXPECT_EQ(prior.odds(11), prior.odds(130));

  prior.read(all_announcing({0, 1, 2, 3, 5, 6, 8, 9}, 400));
  EXPECT_GT(prior.odds(4), 20 * prior.odds(130));
}

struct AnnouncingNode {
  Neighbourhood neighbourhood = all_announcing({7}, 50);
  SupportPrior prior{3, 50, 4};
  Announcer announcer{3, 50};
  Vector<double> evidence = Vector<double>::Constant(50, 0.01);

  Indices round() {
    Indices switches;
    prior.read(neighbourhood);
    announcer.announce(evidence, prior, 0, neighbourhood, switches);
    return switches;
  }
};

TEST(EpAnnouncer, SaysTheBestFirstAndNoMoreThanItHasMeasurements) {
  AnnouncingNode node;
  node.evidence.segment(20, 5) << 1e4, 1e8, 1e5, 1e9, 1e6;
  EXPECT_EQ(node.round(), (Indices{23, 21, 24}));
}

TEST(EpAnnouncer, DoesNotRepeatItsNeighboursAgainstItsOwnEvidence) {
  EXPECT_EQ(AnnouncingNode().round(), Indices{});
}

TEST(EpAnnouncer, AnIndexCannotSwitchForEver) {
  AnnouncingNode node;
  std::size_t switches = 0;
  for (int round = 0; round < 30; ++round) {
    node.evidence[0] = round % 2 == 0 ? 1e30 : 1e-30;
    switches += node.round().size();
  }
  EXPECT_EQ(switches, Announcer::most_switches);
}

}  // namespace
}  // namespace djist::ep::testing
