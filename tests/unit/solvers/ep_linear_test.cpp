#include "solvers/ep/linear.hpp"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "ep_test_problems.hpp"
#include "kernels/simd.hpp"

namespace djist::ep::testing {
namespace {

struct CovarianceAnswers {
  Vector<double> forms;
  Vector<double> solution;
};

template <class Scalar>
CovarianceAnswers use_covariance(const Matrix<Scalar>& a, const Vector<double>& weights,
                                 Vector<Scalar> side, int threads, bool use_avx2) {
  constexpr bool complex = std::is_same_v<Scalar, Complex>;
  const auto rows = a.rows() * (complex ? 2 : 1);
  const auto* columns = reinterpret_cast<const double*>(a.data());
  Covariance covariance(rows, complex, threads, use_avx2);
  covariance.clear();
  covariance.add(columns, weights.data(), 1);
  covariance.add(columns + rows, weights.data() + 1, a.cols() - 1);
  covariance.factorise(0.25);
  CovarianceAnswers answers{Vector<double>(a.cols()),
                            Vector<double>::Map(reinterpret_cast<double*>(side.data()), rows)};
  covariance.quadratic_forms(columns, a.cols(), answers.forms.data());
  covariance.solve(answers.solution.data());
  return answers;
}

template <class Scalar>
void expect_covariance_matches_eigen(Index rows, Index cols) {
  Random random(rows, Purpose::other);
  const Matrix<Scalar> a = gaussian_entries<Scalar>(rows, cols, random);
  const Vector<double> weights = gaussian_entries<double>(cols, 1, random).cwiseAbs();
  const Vector<Scalar> side = gaussian_entries<Scalar>(rows, 1, random);
  Matrix<Scalar> c = a * weights.asDiagonal() * a.adjoint();
  c.diagonal().array() += 0.25;
  const Eigen::LLT<Matrix<Scalar>> plain(c);
  const Vector<double> forms = (a.adjoint() * plain.solve(a)).diagonal().real();
  const Vector<Scalar> solution = plain.solve(side);

  for (const bool use_avx2 : {false, simd::use_avx2()}) {
    const CovarianceAnswers tuned = use_covariance(a, weights, side, 1, use_avx2);
    EXPECT_TRUE(tuned.forms.isApprox(forms, 1e-11)) << rows << " x " << cols;
    const auto* values = reinterpret_cast<const Scalar*>(tuned.solution.data());
    EXPECT_TRUE(Vector<Scalar>::Map(values, rows).isApprox(solution, 1e-11)) << rows;
  }
}

TEST(EpCovariance, MatchesEigenForEveryRemainderOfRowsAndColumns) {
  for (Index rows = 1; rows <= 13; ++rows) {
    expect_covariance_matches_eigen<double>(rows, 27 - rows);
    expect_covariance_matches_eigen<Complex>(rows, 1 + rows);
  }
  expect_covariance_matches_eigen<double>(22, Covariance::block_columns);
}

TEST(EpCovariance, ThreadsChangeNoBit) {
  Random random(1, Purpose::other);
  const Matrix<double> a = gaussian_entries<double>(130, 30, random);
  const Vector<double> weights = Vector<double>::Ones(30);
  const Vector<double> side = a.col(0);
  const CovarianceAnswers one = use_covariance(a, weights, side, 1, simd::use_avx2());
  const CovarianceAnswers three = use_covariance(a, weights, side, 3, simd::use_avx2());
  EXPECT_EQ(one.forms, three.forms);
  EXPECT_EQ(one.solution, three.solution);
}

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
