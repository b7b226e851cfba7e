#include "solvers/ep/linear.hpp"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "ep_test_problems.hpp"

namespace djist::ep::testing {
namespace {

/// The reference works in coefficient space: the joint posterior, with each site divided out.
template <class Scalar>
void expect_cavities_match_posterior(const Matrix<Scalar>& a, bool sparse) {
  constexpr double noise = 0.01;
  const auto m = static_cast<Index>(a.rows());
  const auto n = static_cast<Index>(a.cols());
  Random random(2, Purpose::other);
  const Vector<Scalar> y = unit_columns<Scalar>(m, 1, random);
  Gaussians<Scalar> sites(n, 0);
  sites.mean = gaussian_entries<Scalar>(n, 1, random);
  sites.variance = gaussian_entries<double>(n, 1, random).cwiseAbs().array() + 0.1;

  Matrix<Scalar> precision = a.adjoint() * a / noise;
  precision.diagonal() += sites.variance.cwiseInverse();
  const Matrix<Scalar> covariance =
      Eigen::LLT<Matrix<Scalar>>(precision).solve(Matrix<Scalar>::Identity(n, n));
  const Vector<Scalar> pull = sites.mean.cwiseQuotient(sites.variance);
  const Vector<Scalar> mean = covariance * (a.adjoint() * y / noise + pull);

  const LocalProblem<Scalar> problem{
      sparse ? make_sensing(SparseMatrix<Scalar>(a.sparseView())) : make_sensing(a), 3 * y};
  Gaussians<Scalar> cavities(n, 0);
  const Residual residual = LinearModel<Scalar>(problem, 1).find_cavities(sites, noise, cavities);

  double freedom = m;
  for (Index i = 0; i < n; ++i) {
    const double marginal = std::real(covariance(i, i));
    const double variance = 1 / (1 / marginal - 1 / sites.variance[i]);
    EXPECT_NEAR(cavities.variance[i] / variance, 1, 1e-8);
    EXPECT_LT(std::abs(cavities.mean[i] - variance * (mean[i] / marginal - pull[i])), 1e-7);
    freedom -= 1 - marginal / sites.variance[i];
  }
  EXPECT_NEAR(residual.freedom, freedom, 1e-8);
  EXPECT_NEAR(residual.energy, (y - a * mean).squaredNorm(), 1e-8);
}

TEST(EpLinearModel, CavitiesOfAWideMatrixInSeveralBlocks) {
  Random random(3, Purpose::other);
  const Matrix<double> a = unit_columns<double>(6, Covariance::block_columns + 3, random);
  expect_cavities_match_posterior(a, false);
  expect_cavities_match_posterior(a, true);
  expect_cavities_match_posterior(unit_columns<Complex>(5, 9, random), false);
}

TEST(EpLinearModel, CavitiesOfATallMatrixEvenWithARepeatedColumn) {
  Random random(4, Purpose::other);
  Matrix<Complex> a = unit_columns<Complex>(12, 5, random);
  expect_cavities_match_posterior(a, false);
  a.col(3) = a.col(1);
  expect_cavities_match_posterior(a, false);
}

}  // namespace
}  // namespace djist::ep::testing
