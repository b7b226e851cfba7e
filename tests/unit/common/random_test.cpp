#include "djist/common/random.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace djist {
namespace {

TEST(Random, IsPhiloxWithItsPublishedAnswerForZeros) {
  Random random(0, static_cast<Purpose>(0), 0);
  EXPECT_EQ(random.bits(), 0xe169c58d6627e8d5U);
  EXPECT_EQ(random.bits(), 0x9b00dbd8bc57ac4cU);
}

TEST(Random, IsPhiloxWithItsPublishedAnswerForOnes) {
  Random random(0xffffffffffffffffU, static_cast<Purpose>(0xffffffffU), 0xffffffffU);
  random.seek(0xffffffffffffffffU);
  EXPECT_EQ(random.bits(), 0x41c83b0e408f276dU);
  EXPECT_EQ(random.bits(), 0x6d5451fda20bc7c6U);
}

TEST(Random, IsPhiloxWithItsPublishedAnswerForTheDigitsOfPi) {
  Random random(0x299f31d0a4093822U, static_cast<Purpose>(0x03707344U), 0x13198a2eU);
  random.seek(0x85a308d3243f6a88U);
  EXPECT_EQ(random.bits(), 0x94fdccebd16cfe09U);
  EXPECT_EQ(random.bits(), 0x24126ea15001e420U);
}

TEST(Random, NormalsHaveTheGaussianMoments) {
  Random random(1, Purpose::other);
  constexpr int draws = 100'000;
  double moments[5] = {};
  for (int draw = 0; draw < draws; ++draw) {
    const double value = random.normal();
    for (int power = 1; power <= 4; ++power) moments[power] += std::pow(value, power) / draws;
  }
  EXPECT_NEAR(moments[1], 0, 0.015);
  EXPECT_NEAR(moments[2], 1, 0.02);
  EXPECT_NEAR(moments[3], 0, 0.05);
  EXPECT_NEAR(moments[4], 3, 0.12);
}

TEST(Random, SubsetsAreAscendingAndFavourNoIndex) {
  Random random(2, Purpose::other);
  std::vector<int> hits(10);
  for (int draw = 0; draw < 10'000; ++draw) {
    const Indices subset = random.subset(10, 3);
    ASSERT_TRUE(subset[0] < subset[1] && subset[1] < subset[2]);
    for (const Index i : subset) ++hits[i];
  }
  for (const int count : hits) EXPECT_NEAR(count, 3000, 200);
}

TEST(Random, PortableFunctionsAgreeWithTheLibrary) {
  for (int step = -300; step <= 300; ++step) {
    const double x = 0.37 * step;
    EXPECT_NEAR(portable_exp(x) / std::exp(x), 1, 1e-13);
    EXPECT_NEAR(portable_log(std::exp(x)), x, 1e-13);
  }
}

}  // namespace
}  // namespace djist
