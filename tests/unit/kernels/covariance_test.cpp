#include "kernels/covariance.hpp"

#include <gtest/gtest.h>

#include "unit/plain_inverse.hpp"
#include "unit/random_data.hpp"

namespace djist::testing_data {
namespace {

using kernels::Covariance;

struct CovarianceAnswers {
  Vector<double> forms;
  Vector<double> solution;
};

template <class Scalar>
CovarianceAnswers use_covariance(const Matrix<Scalar>& a, const Vector<double>& weights,
                                 Vector<Scalar> side, int threads) {
  constexpr bool complex = std::is_same_v<Scalar, Complex>;
  const auto rows = a.rows() * (complex ? 2 : 1);
  const auto* columns = reinterpret_cast<const double*>(a.data());
  Covariance covariance(rows, complex, threads);
  covariance.clear();
  covariance.add(columns, weights.data(), 1);
  covariance.add(columns + rows, weights.data() + 1, a.cols() - 1);
  covariance.factorise(0.25);
  CovarianceAnswers answers{Vector<double>(a.cols()),
                            Vector<double>::Map(reinterpret_cast<double*>(side.data()), rows)};
  covariance.quadratic_forms(columns, a.cols(), answers.forms.data());
  covariance.solve(answers.solution.data(), 1);
  return answers;
}

template <class Scalar>
void expect_covariance_is_the_plain_one(Index rows, Index cols) {
  Random random(rows, Purpose::other);
  const Matrix<Scalar> a = gaussian_matrix<Scalar>(random, rows, cols);
  const Vector<double> weights = gaussian_vector<double>(random, cols).cwiseAbs();
  const Vector<Scalar> side = gaussian_vector<Scalar>(random, rows);
  Matrix<Scalar> c = Matrix<Scalar>(a * weights.asDiagonal()).lazyProduct(a.adjoint());
  c.diagonal().array() += 0.25;
  const Matrix<Scalar> inverse = inverse_of(c);
  const Matrix<Scalar> whitened = inverse.lazyProduct(a);
  const Vector<double> forms = a.adjoint().lazyProduct(whitened).diagonal().real();
  const Vector<Scalar> solution = inverse.lazyProduct(side);

  const CovarianceAnswers tuned = use_covariance(a, weights, side, 1);
  EXPECT_TRUE(tuned.forms.isApprox(forms, 1e-11)) << rows << " x " << cols;
  const auto* values = reinterpret_cast<const Scalar*>(tuned.solution.data());
  EXPECT_TRUE(Vector<Scalar>::Map(values, rows).isApprox(solution, 1e-11)) << rows;
}

TEST(Covariance, IsThePlainOneForEveryRemainderOfRowsAndColumns) {
  for (Index rows = 1; rows <= 13; ++rows) {
    expect_covariance_is_the_plain_one<double>(rows, 27 - rows);
    expect_covariance_is_the_plain_one<Complex>(rows, 1 + rows);
  }
  expect_covariance_is_the_plain_one<double>(22, Covariance::block_columns);
}

TEST(Covariance, ThreadsChangeNoBit) {
  Random random(1, Purpose::other);
  const Matrix<double> a = gaussian_matrix<double>(random, 130, 30);
  const Vector<double> weights = Vector<double>::Ones(30);
  const Vector<double> side = a.col(0);
  const CovarianceAnswers one = use_covariance(a, weights, side, 1);
  const CovarianceAnswers three = use_covariance(a, weights, side, 3);
  EXPECT_EQ(one.forms, three.forms);
  EXPECT_EQ(one.solution, three.solution);
}

}  // namespace
}  // namespace djist::testing_data
