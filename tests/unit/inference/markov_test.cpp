#include "inference/priors/markov.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "djist/common/random.hpp"
#include "operators/linear_algebra.hpp"

namespace djist::inference {
namespace {

TEST(BandedStage, AgreesWithADenseSolve) {
  constexpr Eigen::Index rows = 3;
  constexpr Eigen::Index length = 14;
  for (const int order : {1, 3}) {
    Random random(order, Purpose::other);
    const auto draw = [&random](double /*unused*/) { return random.normal(); };
    const Matrix<double> forms = Matrix<double>::Zero(rows, rows * (order + 1)).unaryExpr(draw);
    const Vector<double> offsets = Vector<double>::Zero(rows).unaryExpr(draw);
    const Vector<double> weights = Vector<double>::Zero(length).unaryExpr(draw).array().exp();
    Matrix<double> series = Matrix<double>::Zero(rows, length).unaryExpr(draw);
    std::vector<Eigen::Index> unknown;
    for (Eigen::Index at = 0; at < series.size(); ++at) {
      if (random.uniform() < 0.5) unknown.push_back(at);
    }
    series.reshaped()(unknown).setZero();

    Matrix<double> precision = Matrix<double>::Zero(series.size(), series.size());
    precision.diagonal().setConstant(1e-7);
    precision.diagonal().head(rows).setOnes();
    const Vector<double> walk = Vector<double>::Zero(rows).unaryExpr(draw).array().exp();
    for (Eigen::Index at = rows; at < rows * order; ++at) {
      precision(at, at) += walk[at % rows];
      precision(at - rows, at - rows) += walk[at % rows];
      precision(at, at - rows) = precision(at - rows, at) = -walk[at % rows];
    }
    Vector<double> pull = Vector<double>::Zero(series.size());
    for (Eigen::Index t = order; t < length; ++t) {
      const Eigen::Index first = (t - order) * rows;
      precision.block(first, first, forms.cols(), forms.cols()) +=
          weights[t] * adjoint_times(forms, forms);
      pull.segment(first, forms.cols()) += weights[t] * adjoint_times<double>(forms, offsets);
    }
    Vector<double> mean =
        -(pull + times_adjoint<double>(precision, series.reshaped().transpose()))(unknown, 0);
    Matrix<double> factor = precision(unknown, unknown);
    ASSERT_TRUE(cholesky_in_place(factor));
    cholesky_solve(factor, mean);
    const Matrix<double> root = inverse_of_factor(factor);

    series.reshaped()(unknown).setConstant(std::nan(""));
    BandedStage stage(series, order);
    EXPECT_NEAR(stage.solve(forms, offsets, weights, walk, series),
                2 * factor.diagonal().array().log().sum(), 1e-8);
    const Vector<double> variances = stage.last_variances();
    for (Eigen::Index j = 0; j < mean.size(); ++j) {
      EXPECT_NEAR(series(unknown[j]), mean[j], 1e-7);
      if (unknown[j] % rows == rows - 1) {
        EXPECT_NEAR(variances[unknown[j] / rows], root.col(j).squaredNorm(), 1e-7);
      }
    }
  }
}

TEST(MarkovPrior, LearnsTheClosedFormsOfAFirstOrderProcess) {
  constexpr double memory = 0.8;
  constexpr double innovation = 1 - memory * memory;
  Random random(0, Purpose::other);
  Matrix<double> series(1, 4000);
  double x = 0;
  for (double& value : series.reshaped())
    value = x = memory * x + std::sqrt(innovation) * random.normal();
  series(1000) = std::nan("");
  series.middleCols(2000, 60).setConstant(std::nan(""));

  const auto fit = MarkovPrior(series, 0, {.highest_order = 1, .memory = 0}).infer(series, 5);
  EXPECT_NEAR(fit.mean[1000], memory / (1 + memory * memory) * (series(999) + series(1001)), 0.02);
  EXPECT_NEAR(fit.variance[1000], innovation / (1 + memory * memory), 0.02);
  EXPECT_NEAR(fit.variance[2030], 1, 0.12);
  EXPECT_NEAR(fit.evidence / 3939, -0.5 * std::log(2 * M_PI * M_E * innovation), 0.03);
}

}  // namespace
}  // namespace djist::inference
