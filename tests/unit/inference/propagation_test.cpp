#include "inference/propagation.hpp"

#include <gtest/gtest.h>

#include "inference/priors/spike_and_slab.hpp"
#include "plain_model.hpp"

namespace djist::inference {
namespace {

/// For this prior, expectation propagation is exact.
class GaussianPrior final : public Prior {
 public:
  explicit GaussianPrior(Vector<double> variances) : variances_(std::move(variances)) {}

  Denoised denoise(const Observations& seen) override {
    const RunArray gain = own(seen) / (own(seen) + seen.each_variance());
    return {gain, gain * seen.each_variance()};
  }
  Learned learn(double /*noise*/) override { return {}; }
  double log_likelihood(const Observations& seen) const override {
    const RunArray total = own(seen) + seen.each_variance();
    return -seen.half_dimension * (total.log() + seen.energy / total).sum();
  }

 private:
  RunArray own(const Observations& seen) const {
    return variances_.segment(seen.run.first, seen.run.count);
  }

  Vector<double> variances_;
};

constexpr StepRule fixed_noise{.mean_step = 0.7,
                               .variance_step = 0.7,
                               .widest_site = 1e9,
                               .noise_rate = 0,
                               .noise_pseudo_count = 0,
                               .solver = {1e-10, 200}};

template <class Scalar>
void expect_closed_form(Index m, Index n, Sites kind) {
  Random random(1, Purpose::other);
  const Matrix<Scalar> a = unit_columns<Scalar>(m, n, random);
  const Matrix<Scalar> y = unit_columns<Scalar>(m, 3, random);
  const Vector<double> variances = Vector<double>::LinSpaced(n, 0.1, 2) / n;
  const auto sensing = make_sensing(a);
  const auto stage = exact_stage(*sensing, 1);
  const Bands bands = single_band(n);
  Propagation<Scalar> ep(*stage, bands, kind, 1);
  GaussianPrior prior(variances);
  ep.pose(y);
  ep.restart(Vector<double>::Ones(n), 0.02);
  for (int step = 0; step < 60; ++step) ep.step(prior, fixed_noise);

  const PlainModel<Scalar> plain(a, variances, 0.02);
  EXPECT_NEAR(ep.evidence(prior, fixed_noise), plain.evidence(y), 1e-6);
  const Matrix<Scalar> mean = variances.asDiagonal() * adjoint_times(a, times(plain.inverse, y));
  EXPECT_TRUE(ep.posterior().mean.isApprox(mean.reshaped(), 1e-7));
  EXPECT_TRUE(ep.posterior().variance.isApprox(
      variances - variances.cwiseAbs2().cwiseProduct(plain.precisions), 1e-7));
  EXPECT_NEAR(ep.residual_energy(), (y - times(a, mean)).squaredNorm() / 3, 1e-8);
}

TEST(Propagation, AGaussianPriorGivesTheClosedFormAndItsEvidence) {
  for (const Sites kind : {Sites::shifted, Sites::ridge}) {
    expect_closed_form<double>(7, 12, kind);
    expect_closed_form<Complex>(7, 12, kind);
    expect_closed_form<Complex>(15, 6, kind);
  }
}

TEST(Propagation, TheLinearPartAgreesWithAPlainInverseWhereRowsOutnumberColumns) {
  Random random(1, Purpose::other);
  const Matrix<Complex> a = unit_columns<Complex>(9, 5, random);
  const Vector<Complex> y = gaussian_entries<Complex>(9, 1, random);
  const Vector<double> variances = Vector<double>::LinSpaced(5, 0.1, 2);
  const auto sensing = make_sensing(a);
  const auto stage = exact_stage(*sensing, 1);
  const Bands bands = single_band(5);
  Propagation<Complex> ep(*stage, bands, Sites::shifted, 1);
  ep.pose(y);
  ep.restart(variances, 0.3);
  ep.correlate(fixed_noise);

  const PlainModel<Complex> plain(a, variances, 0.3);
  EXPECT_NEAR(stage->log_determinant() + stage->spare_rows() * std::log(ep.noise),
              plain.log_determinant, 1e-10);
  EXPECT_NEAR(ep.freedom(), plain.freedom, 1e-10);
  EXPECT_NEAR(ep.resolution().variances[2] + variances[2], 1 / plain.precisions[2], 1e-10);
  EXPECT_LT((ep.cavities().mean - a.adjoint() * (plain.inverse * y)).norm(), 1e-10);
  EXPECT_NEAR(ep.residual_energy(), (ep.noise * plain.inverse * y).squaredNorm(), 1e-10);
}

TEST(Propagation, EveryStageEstimatesTheEvidence) {
  Random random(2, Purpose::other);
  const Matrix<double> a = unit_columns<double>(120, 200, random);
  const Vector<double> variances = Vector<double>::Constant(200, 1.0 / 200);
  const Matrix<double> y = times(a, unit_columns<double>(200, 1, random));
  const auto sensing = make_sensing(a);
  const Bands bands = single_band(200);
  const auto exact = [&](double noise) {
    return PlainModel<double>(a, variances, noise).evidence(y);
  };
  for (const bool spectral : {true, false}) {
    const auto stage = spectral ? spectral_stage(*sensing, 1) : matrix_free_stage(*sensing, bands);
    const auto estimated = [&](double noise) {
      Propagation<double> ep(*stage, bands, Sites::shifted, 1);
      GaussianPrior prior(variances);
      ep.pose(y);
      ep.restart(variances.head(1), noise);
      return ep.evidence(prior, fixed_noise);
    };
    // The probes' error is much the same in both.
    EXPECT_NEAR((estimated(1e-3) - estimated(3e-2)) / (exact(1e-3) - exact(3e-2)), 1,
                spectral ? 0.02 : 0.2);
  }
}

TEST(Propagation, DirectionsAreFurtherColumnsWithOneAmountForAllSnapshots) {
  Random random(3, Purpose::other);
  const Matrix<Complex> a = unit_columns<Complex>(6, 9, random);
  const Matrix<Complex> y = unit_columns<Complex>(6, 2, random);
  const Matrix<Complex> shapes = unit_columns<Complex>(18, 2, random);
  Vector<double> variances = Vector<double>::Constant(20, 0.05);
  variances.tail(2) << 0.3, 0.7;
  Matrix<Complex> stacked = Matrix<Complex>::Zero(12, 20);
  stacked.block(0, 0, 6, 9) = stacked.block(6, 9, 6, 9) = a;
  stacked.rightCols(2) = times<Complex>(stacked.leftCols(18), shapes);
  const PlainModel<Complex> plain(stacked, variances, 0.02);
  const Vector<Complex> all =
      variances.asDiagonal() * (stacked.adjoint() * (plain.inverse * y.reshaped()));

  const auto sensing = make_sensing(a);
  const auto stage = exact_stage(*sensing, 1);
  const Bands bands = single_band(9);
  Propagation<Complex> ep(*stage, bands, Sites::ridge, 1);
  GaussianPrior prior(variances.head(9));
  ep.pose(y);
  ep.directions = {*sensing, shapes, variances.tail(2)};
  ep.restart(variances.head(9), 0.02);
  // The plain model takes the two snapshots for one of 12 rows.
  EXPECT_NEAR(ep.evidence(prior, fixed_noise), plain.evidence(y.reshaped()) + 12 * std::log(2),
              1e-7);
  EXPECT_TRUE(ep.directions.amounts().isApprox(all.tail(2), 1e-8));
  EXPECT_TRUE(ep.posterior().mean.isApprox(all.head(18), 1e-8));
}

TEST(Propagation, ItLearnsTheNoiseAndTheSparsityOnEveryStage) {
  Random random(4, Purpose::other);
  const Matrix<double> a = unit_columns<double>(200, 400, random);
  const Vector<double> x =
      ep::testing::signal_on<double>(random.subset(400, 20), 400, random).normalized();
  const Matrix<double> y = a * x + 0.003 * gaussian_entries<double>(200, 1, random);
  const auto sensing = make_sensing(a);
  const Bands bands = single_band(400);
  for (const auto& stage : {exact_stage(*sensing, 1), spectral_stage(*sensing, 1),
                            matrix_free_stage(*sensing, bands)}) {
    UniformSupport support(400, 0.2, true);
    SpikeAndSlab prior(bands, support, {});
    Propagation<double> ep(*stage, bands, Sites::shifted, 1);
    ep.pose(y);
    ep.restart(Vector<double>::Constant(ep.pools(), 1.0 / 400), 1e-3);
    for (int step = 0; step < 80; ++step) ep.step(prior, {});
    EXPECT_NEAR(std::sqrt(ep.noise), 0.003, 0.0006);
    EXPECT_NEAR(support.count(), 20, 3);
    // Least squares on the true support would leave 20 x 0.003^2.
    EXPECT_LT((ep.posterior().mean - x).squaredNorm(), 4e-4);
  }
}

TEST(Propagation, CentredRowsAreCountedEvenInSinglePrecision) {
  Random random(5, Purpose::other);
  Matrix<double> both = gaussian_entries<double>(12, 41, random);
  const auto repeated_rows = [&] {
    const auto sensing = make_sensing<double>(both.leftCols(40).colwise().normalized());
    const auto stage = exact_stage(*sensing, 1);
    const Bands bands = single_band(40);
    Propagation<double> ep(*stage, bands, Sites::shifted, 1);
    ep.pose(both.col(40).normalized());
    return ep.count_repeated_rows();
  };
  EXPECT_EQ(repeated_rows(), 0);
  both = (both.rowwise() - both.colwise().mean()).cast<float>().cast<double>().eval();
  EXPECT_EQ(repeated_rows(), 1);
}

}  // namespace
}  // namespace djist::inference
