#include "inference/linear/stage.hpp"

#include <gtest/gtest.h>

#include "kernels/covariance.hpp"
#include "operators/linear_algebra.hpp"
#include "operators/sampled_transform.hpp"
#include "operators/sensing_in_basis.hpp"
#include "plain_model.hpp"

namespace djist::inference {
namespace {

constexpr double stage_noise = 0.01;
constexpr SolverLimits close{1e-12, 500};

/// A^H C^-1 y and log det C are the same whether or not the stage has reduced its rows.
template <class Scalar>
Resolution expect_plain_solve(LinearStage<Scalar>& stage, const Sensing<Scalar>& given,
                              const Vector<double>& pooled, const PlainModel<Scalar>& plain,
                              double determinant_tolerance = 1e-7) {
  Random random(2, Purpose::other);
  const Matrix<Scalar> y = gaussian_entries<Scalar>(given.rows(), 2, random);
  stage.set_covariance(pooled, stage_noise);
  Matrix<Scalar> solved;
  stage.solve(stage.reduce(y).y, solved, close);
  EXPECT_TRUE(adjoint_times(dense_copy(stage.a()), solved)
                  .isApprox(adjoint_times(dense_copy(given), times(plain.inverse, y)), 1e-7));
  EXPECT_NEAR(stage.log_determinant() + stage.spare_rows() * std::log(stage_noise),
              plain.log_determinant, determinant_tolerance);
  Resolution resolution;
  Matrix<Scalar> guess;
  stage.resolve(resolution, guess, close);
  resolution.freedom += stage.spare_rows();
  return resolution;
}

template <class Scalar>
void expect_exact(const Sensing<Scalar>& a) {
  Random random(3, Purpose::other);
  const Vector<double> sites =
      gaussian_entries<double>(a.cols(), 1, random).cwiseAbs().array() + 0.1;
  const PlainModel<Scalar> plain(dense_copy(a), sites, stage_noise);
  const Resolution found = expect_plain_solve(*exact_stage(a, 1), a, sites, plain);
  EXPECT_TRUE(found.precisions.isApprox(plain.precisions, 1e-8));
  EXPECT_TRUE(found.variances.isApprox(plain.precisions.cwiseInverse() - sites, 1e-7));
  EXPECT_NEAR(found.freedom, plain.freedom, 1e-7);
}

TEST(ExactStage, AWideMatrixInSeveralBlocks) {
  Random random(3, Purpose::other);
  const Matrix<double> a = unit_columns<double>(6, kernels::Covariance::block_columns + 3, random);
  expect_exact(*make_sensing(a));
  expect_exact(*make_sensing(SparseMatrix<double>(a.sparseView())));
  expect_exact(*make_sensing(unit_columns<Complex>(5, 9, random)));
}

TEST(ExactStage, ATallMatrixEvenWithARepeatedColumn) {
  Random random(4, Purpose::other);
  Matrix<Complex> a = unit_columns<Complex>(12, 5, random);
  expect_exact(*make_sensing(a));
  a.col(3) = a.col(1);
  expect_exact(*make_sensing(a));
}

template <class Scalar>
void expect_exact_by_transform(const SensingPlan& plan) {
  Random random(7, Purpose::other);
  // With more than 128 rows, the stage no longer stores the columns.
  for (const Index m : {20, 129}) {
    const auto a =
        sensing_in_basis<Scalar>(sampling_operator<double>(180, random.subset(180, m)), plan);
    a->divide_columns(a->column_norms());
    ASSERT_NE(fast_gram(*a), nullptr);
    expect_exact(*a);
  }
}

TEST(ExactStage, AMaskOnWavesTakesItsMatrixFromOneTransform) {
  for (const std::optional<ImageShape> image : {std::optional<ImageShape>(), {{12, 15}}}) {
    expect_exact_by_transform<double>({.basis = Basis::dct, .image = image});
    expect_exact_by_transform<Complex>(
        {.basis = Basis::dct, .image = image, .keeps_masks_orthogonal = true});
    expect_exact_by_transform<Complex>({.basis = Basis::fourier, .image = image});
    expect_exact_by_transform<Complex>({.measure = Domain::fourier, .image = image});
  }
}

template <class Scalar>
void expect_spectral(const Sensing<Scalar>& a) {
  const Vector<double> sites = Vector<double>::Constant(a.cols(), 0.3);
  const PlainModel<Scalar> plain(dense_copy(a), sites, stage_noise);
  const Resolution found = expect_plain_solve(*spectral_stage(a, 1), a, sites.head(1), plain);
  EXPECT_NEAR(found.precisions[0], plain.precisions.mean(), 1e-8);
  EXPECT_NEAR(found.variances[0], 1 / plain.precisions.mean() - 0.3, 1e-8);
  EXPECT_NEAR(found.freedom, plain.freedom, 1e-7);
}

TEST(SpectralStage, ItIsExactForOneVariance) {
  Random random(5, Purpose::other);
  expect_spectral(*make_sensing(unit_columns<double>(31, 70, random)));
  expect_spectral(*make_sensing(unit_columns<double>(31, 9, random)));
  expect_spectral(*make_sensing(unit_columns<Complex>(14, 40, random)));
  auto rows = sensing_in_basis<double>(sampling_operator<double>(64, random.subset(64, 20)),
                                       {.basis = Basis::dct, .find_columns = false});
  rows->divide_columns(rows->column_norms());
  EXPECT_NEAR(rows->row_energy(), 3.2, 1e-12);
  expect_spectral(*rows);
}

TEST(MatrixFreeStage, ItEstimatesEachBandsCavityAndTheDeterminant) {
  Random random(6, Purpose::other);
  const Matrix<double> a = unit_columns<double>(150, 256, random);
  Vector<double> sites = Vector<double>::Constant(256, 0.01);
  sites.head(128).setConstant(1);
  const PlainModel<double> plain(a, sites, stage_noise);
  const auto sensing = make_sensing(a);
  const auto stage = matrix_free_stage(*sensing, bands_of(Basis::dct, {1, 256}));
  // The determinant is about -170.
  const Resolution found =
      expect_plain_solve(*stage, *sensing, Vector<double>{{1, 0.01}}, plain, 35);
  EXPECT_NEAR(found.freedom / plain.freedom, 1, 0.4);
  for (const Eigen::Index band : {0, 1}) {
    const double expected =
        1 / plain.precisions.segment(128 * band, 128).mean() - sites[128 * band];
    EXPECT_NEAR(found.variances[band] / expected, 1, 0.55);
  }
}

}  // namespace
}  // namespace djist::inference
