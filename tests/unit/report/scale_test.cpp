#include "report/scale.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace djist::report {
namespace {

std::string labels_of(const Scale& scale) {
  std::string text;
  for (const Tick& tick : scale.ticks()) {
    if (tick.label.empty()) continue;
    text += tick.label + (tick.exponent.empty() ? "" : "^" + tick.exponent) + " ";
  }
  return text;
}

TEST(ReportScale, TicksAreRound) {
  EXPECT_EQ(labels_of(Scale({}, {-0.31, 0.65}, {0, 600}, 100)), "−0.2 0 0.2 0.4 0.6 ");
  EXPECT_EQ(labels_of(Scale({.whole = true}, {0, 2}, {0, 600}, 30)), "0 1 2 ");
  EXPECT_EQ(labels_of(Scale({.logarithmic = true}, {1e-3, 1}, {0, 600}, 100)),
            "10^−3 10^−2 10^−1 10^0 ");
  EXPECT_EQ(labels_of(Scale({.logarithmic = true}, {900, 11000}, {0, 600}, 100)),
            "1,000 2,000 5,000 10,000 ");
  EXPECT_EQ(labels_of(Scale({.logarithmic = true}, {2700, 25000}, {0, 600}, 100)),
            "2,000 5,000 10,000 20,000 ");
}

TEST(ReportScale, ZerosLieOutsideTheDecades) {
  const Scale scale({.logarithmic = true}, {0, 1e-4, 1}, {300, 0}, 30);
  const Span strip = scale.zero_strip().value_or(Span{});
  EXPECT_LT(scale(0), strip.low);
  EXPECT_GT(scale(0), strip.high);
  EXPECT_LT(scale(1e-300), strip.high);
  EXPECT_LT(scale.bound(0), strip.high);
  EXPECT_NEAR(scale(1e-2), (scale(1e-4) + scale(1)) / 2, 1e-9);
  EXPECT_FALSE(Scale({.logarithmic = true}, {1e-4, 1}, {300, 0}, 30).zero_strip());
}

TEST(ReportScale, AnyValuesGiveAFewTicksOnThePage) {
  const std::vector<std::vector<double>> cases{{},
                                               {0},
                                               {5, 5},
                                               {1e-150, 3e-150},
                                               {-1.7e308, 1.7e308},
                                               {5e-324},
                                               {1e-300, 1e300},
                                               {1, 1 + 1e-15},
                                               {HUGE_VAL, 2},
                                               {-3, -3}};
  for (const bool logarithmic : {false, true}) {
    for (const std::vector<double>& values : cases) {
      const Scale scale({.logarithmic = logarithmic}, values, {0, 400}, 50);
      EXPECT_NE(labels_of(scale), "");
      EXPECT_LT(scale.ticks().size(), 100U);
      for (const double value : values) {
        EXPECT_TRUE(scale(value) >= 0 && scale(value) <= 400) << value;
      }
    }
  }
}

}  // namespace
}  // namespace djist::report
