#include "solvers/reweighted/thresholding.hpp"

#include <gtest/gtest.h>

#include "unit/random_data.hpp"

namespace djist::testing_data {
namespace {

/// One node with two neighbours, a five-sparse signal, and columns of uneven norm.
template <class Scalar>
struct Bench {
  Bench(Index m, Index n, kernels::Shrinkage shrinkage)
      : a(gaussian_matrix<Scalar>(random, m, n)), weights(n, 2, 1.1, 3, false), rule(shrinkage) {
    for (Index i = 0; i < a.size(); ++i)
      a(i % m, i / m) *= (0.5 + 0.25 * (i / m % 3)) / std::sqrt(m);
    problem.a = make_sensing(a);
    Vector<Scalar> truth = Vector<Scalar>::Zero(n);
    for (const Index i : random.subset(n, 5)) truth[i] = 1 + random.uniform();
    problem.a->apply(truth, problem.y);
    problem.a->apply_adjoint(problem.y, start);
  }

  /// The step as the paper writes it.
  void plain_step(Vector<Scalar>& x, Reweighting& own) const {
    Vector<Scalar> residual = problem.y;
    for (Index i = 0; i < a.size(); ++i) residual[i % a.rows()] -= a.data()[i] * x[i / a.rows()];
    for (Index i = 0; i < a.cols(); ++i) {
      Scalar z = x[i];
      for (Index row = 0; row < a.rows(); ++row) {
        z += rule.tau * Eigen::numext::conj(a(row, i)) * residual[row];
      }
      const double threshold =
          rule.scale * std::max(0.0, own.base(i) - rule.alpha * std::abs(x[i]));
      x[i] = std::abs(z) > threshold ? z - threshold * z / std::abs(z) : Scalar();
      own.set(i, x[i] != Scalar());
    }
  }

  Random random{1, Purpose::other};
  Matrix<Scalar> a;
  LocalProblem<Scalar> problem;
  Reweighting weights;
  kernels::Shrinkage rule;
  Vector<Scalar> start;
};

template <class Scalar>
void expect_plain_iterates() {
  constexpr int steps = 600;
  Bench<Scalar> bench(14, 40, {0.05, 0.01, 0.01});
  Reweighting plain_weights = bench.weights;
  Vector<Scalar> x = bench.start;
  Thresholding<Scalar> stepper(bench.problem, bench.weights, bench.rule, bench.start, 1);
  for (int step = 0; step < steps; ++step) {
    if (step % 70 == 69) {
      const Indices switches = bench.random.subset(40, 20);
      bench.weights.hear(step / 70 % 2, switches);
      plain_weights.hear(step / 70 % 2, switches);
      stepper.weights_changed();
    }
    stepper.step();
    bench.plain_step(x, plain_weights);
    ASSERT_EQ(bench.weights.support(), plain_weights.support()) << step;
    ASSERT_LT(distance(stepper.coefficients(), x), 1e-11) << step;
  }
  EXPECT_LT(stepper.columns_read(), 0.8 * steps * 40);
}

TEST(Thresholding, SkipsColumnsYetGivesThePlainRealIterates) { expect_plain_iterates<double>(); }
TEST(Thresholding, SkipsColumnsYetGivesThePlainComplexIterates) {
  expect_plain_iterates<Complex>();
}

TEST(Thresholding, ALargeStepIsThePlainOneAndTheSameOnAnyNumberOfThreads) {
  Bench<double> bench(128, 2100, {0.02, 0.01, 0.01});
  Reweighting threaded_weights = bench.weights;
  Reweighting plain_weights = bench.weights;
  Thresholding<double> single(bench.problem, bench.weights, bench.rule, bench.start, 1);
  Thresholding<double> threaded(bench.problem, threaded_weights, bench.rule, bench.start, 3);
  Vector<double> x = bench.start;
  for (int step = 0; step < 2; ++step) {
    single.step();
    threaded.step();
    bench.plain_step(x, plain_weights);
  }
  EXPECT_EQ(distance(single.coefficients(), threaded.coefficients()), 0);
  EXPECT_LT(distance(single.coefficients(), x), 1e-11);
}

TEST(Thresholding, TheClosedFormIsWhereTheStepsEnd) {
  Bench<double> bench(20, 40, {0.1, 0.01, 0.01});
  Thresholding<double> stepper(bench.problem, bench.weights, bench.rule, bench.start, 1);
  while (stepper.step().largest > 1e-5) {
  }
  Vector<double> jumped = stepper.coefficients();
  const Vector<double> before = jumped;
  ASSERT_TRUE(move_towards_fixed_point(*bench.problem.a, bench.weights, bench.rule,
                                       stepper.residual(), jumped));
  while (stepper.step().largest > 1e-13) {
  }
  EXPECT_GT(distance(before, stepper.coefficients()), 1e-5);
  EXPECT_LT(distance(jumped, stepper.coefficients()), 1e-10);
}

}  // namespace
}  // namespace djist::testing_data
