#include <gtest/gtest.h>

#include <cmath>

#include "inference/priors/scale_mixture.hpp"
#include "inference/priors/spike_and_slab.hpp"
#include "plain_model.hpp"

namespace djist::inference {
namespace {

/// By Tweedie's formula, a posterior's mean and variance are derivatives of the likelihood.
void expect_tweedie(Prior& prior) {
  constexpr double noise = 0.01;
  constexpr double step = 1e-4;
  const auto seen = [=](double value) {
    return Observations{
        {0, 1, 0}, 0, 0.5, RunArray::Constant(1, value * value), RunArray::Constant(1, noise)};
  };
  for (const double value : {0.02, 0.25, 0.9}) {
    const double below = prior.log_likelihood(seen(value - step));
    const double above = prior.log_likelihood(seen(value + step));
    const double curvature =
        (below + above - 2 * prior.log_likelihood(seen(value))) / (step * step);
    const Denoised denoised = prior.denoise(seen(value));
    EXPECT_NEAR(denoised.shrinkage[0] * value, value + noise * (above - below) / (2 * step), 1e-6);
    EXPECT_NEAR(denoised.variance[0], noise + noise * noise * curvature, 1e-6);
  }
  double total = 0;
  for (int i = -20000; i < 20000; ++i)
    total += 1e-3 * std::exp(prior.log_likelihood(seen(1e-3 * i)));
  EXPECT_NEAR(total, std::sqrt(2 * std::acos(-1)), 1e-3);
}

TEST(Priors, EachDenoiserIsThatOfADensity) {
  const Bands bands = single_band(20);
  UniformSupport support(20, 0.2, false);
  SpikeAndSlab sparse(bands, support, {});
  expect_tweedie(sparse);
  ScaleMixture mixture(Vector<double>::Ones(20), {}, {1, 1});
  expect_tweedie(mixture);
}

void learn_from(Prior& prior, const Bands& bands, const Vector<double>& values, double noise) {
  for (int iteration = 0; iteration < 100; ++iteration) {
    for (std::size_t at = 0; at < bands.runs.size(); ++at) {
      const Bands::Run& run = bands.runs[at];
      prior.denoise({run, at, 0.5, values.segment(run.first, run.count).cwiseAbs2(),
                     RunArray::Constant(1, noise)});
    }
    prior.learn(noise);
  }
}

TEST(SpikeAndSlab, EachBandLearnsTheSizeOfItsCoefficients) {
  const Bands bands = bands_of(Basis::dct, {1, 256});
  Vector<double> values = Vector<double>::Zero(256);
  values.head(64).setConstant(0.1);
  values.tail(64).setConstant(0.003);
  UniformSupport support(256, 0.1, true);
  SpikeAndSlab prior(bands, support, {});
  learn_from(prior, bands, values, 1e-12);
  EXPECT_NEAR(support.count(), 128, 0.1);
  // Noise as large as a slab halves what is seen through it.
  for (const auto& [run, variance] :
       {std::pair(bands.runs.front(), 1e-2), {bands.runs.back(), 9e-6}}) {
    const Denoised denoised = prior.denoise(
        {run, 0, 0.5, RunArray::Constant(run.count, variance), RunArray::Constant(1, variance)});
    EXPECT_NEAR(denoised.shrinkage[0] / prior.probability()[run.first], 0.5, 0.03);
  }
}

TEST(ScaleMixture, ItLearnsAFeaturesWeightAndTheTail) {
  constexpr Index n = 4000;
  Random random(1, Purpose::other);
  const Vector<double> feature = gaussian_entries<double>(n, 1, random);
  for (const double tail : {0.0, 1.0}) {
    const Eigen::ArrayXd logs =
        -8 + 1.5 * feature.array() + tail * gaussian_entries<double>(n, 1, random).col(0).array();
    const Vector<double> x =
        (logs / 2).exp() * gaussian_entries<double>(n, 1, random).col(0).array();
    ScaleMixture prior(Vector<double>::Ones(n), {{feature, {0, 2}}}, {0.5, 0.7});
    learn_from(prior, single_band(n), x, 1e-9);
    EXPECT_NEAR(prior.weights()[0], -8, 0.15);
    EXPECT_NEAR(prior.weights()[1], 1.5, 0.1);
    EXPECT_NEAR(prior.tail(), tail, 0.25);
  }
}

}  // namespace
}  // namespace djist::inference
