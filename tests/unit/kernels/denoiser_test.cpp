#include "kernels/denoiser.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <vector>

namespace djist::kernels {
namespace {

constexpr SlabMixture test_slab{{0.125, 0.25, 0.5}, {0.91, 0.07, 0.02}};

double bell(double x, double variance) {
  return std::exp(-x * x / (2 * variance)) / std::sqrt(2 * std::numbers::pi * variance);
}

struct Denoised {
  Denoised(const SlabMixture& slab, const std::vector<double>& energy,
           const std::vector<double>& noise, double odds)
      : probability(energy), evidence(energy), shrinkage(energy), variance(energy) {
    const std::vector<double> all_odds(energy.size(), odds);
    statistics = denoise(
        slab, {energy.size(), energy.data(), noise.data(), noise.size() == 1, all_odds.data(),
               probability.data(), evidence.data(), shrinkage.data(), variance.data()});
  }

  std::vector<double> probability;
  std::vector<double> evidence;
  std::vector<double> shrinkage;
  std::vector<double> variance;
  SlabStatistics statistics;
};

TEST(Denoiser, MatchesNumericalIntegrationInWholePacksAndTheRest) {
  const std::vector<double> energy{0.09, 0, 0.01, 0.5, 0.2, 0.04, 0.3};
  constexpr double odds = 0.2;
  constexpr double step = 1e-3;
  for (const auto& noise : {std::vector{0.02}, {0.02, 0.1, 0.01, 0.05, 0.02, 0.2, 0.03}}) {
    const Denoised found(test_slab, energy, noise, odds);
    double count = 0;
    double squares = 0;
    for (std::size_t i = 0; i < energy.size(); ++i) {
      const double seen = std::sqrt(energy[i]);
      const double spread = noise[i % noise.size()];
      double mass = 0;
      double first = 0;
      double second = 0;
      for (int point = -4000; point <= 4000; ++point) {
        const double x = point * step;
        const double slab = 0.91 * bell(x, 0.125) + 0.07 * bell(x, 0.25) + 0.02 * bell(x, 0.5);
        const double weight = step * slab * bell(seen - x, spread);
        mass += weight;
        first += weight * x;
        second += weight * x * x;
      }
      const double total = mass + bell(seen, spread) / odds;
      EXPECT_NEAR(found.evidence[i] * bell(seen, spread) / mass, 1, 1e-9);
      EXPECT_NEAR(found.probability[i], mass / total, 1e-9);
      EXPECT_NEAR(found.shrinkage[i] * seen, first / total, 1e-9);
      EXPECT_NEAR(found.variance[i], second / total - std::pow(first / total, 2), 1e-9);
      count += mass / total;
      squares += second / total;
    }
    const auto& [counts, energies] = found.statistics;
    EXPECT_NEAR(counts[0] + counts[1] + counts[2], count, 1e-9);
    EXPECT_NEAR(energies[0] + energies[1] + energies[2], squares, 1e-9);
  }
}

TEST(Denoiser, TheEvidenceOfSnapshotsIsThatOfTheirJointDensity) {
  SlabMixture slab = test_slab;
  slab.half_dimension = 1.5;
  const auto joint = [](double variance) {
    return bell(0.1, variance) * bell(-0.4, variance) * bell(0.2, variance);
  };
  const double expected =
      (0.91 * joint(0.175) + 0.07 * joint(0.3) + 0.02 * joint(0.55)) / joint(0.05);
  EXPECT_NEAR(Denoised(slab, {0.07}, {0.05}, 1).evidence[0], expected, 1e-9);

  slab.half_dimension = 500;
  const Denoised many(slab, {1e-12, 0.1}, {1e-12}, 1);
  EXPECT_LT(many.probability[0], 1e-50);
  EXPECT_NEAR(many.probability[1], 1, 1e-12);
}

TEST(Denoiser, AnUncertainNoiseLevelWeakensTheEvidence) {
  const auto evidence = [](double freedom) {
    SlabMixture slab = test_slab;
    slab.freedom = freedom;
    return Denoised(slab, {0.25}, {0.01}, 1).evidence[0];
  };
  EXPECT_LT(evidence(5), evidence(0) / 100);
  EXPECT_NEAR(evidence(1e8) / evidence(0), 1, 1e-4);
}

}  // namespace
}  // namespace djist::kernels
