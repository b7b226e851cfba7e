#include "kernels/kernels.hpp"

#include <gtest/gtest.h>

#include "kernels/targets.hpp"
#include "unit/random_data.hpp"

namespace djist::testing_data {
namespace {

/// Without vectors these tests would compare the plain kernels with themselves.
class TunedKernels : public testing::Test {
  void SetUp() override {
    if (!kernels::can_run_tuned()) GTEST_SKIP() << "this processor has neither AVX2 nor NEON";
    ASSERT_TRUE(kernels::tuned()) << "DJIST_SIMD is off";
  }
};

/// Only a fused multiply-add keeps the last bits of (1 + e)(1 - e) - 1.
TEST(Kernels, TheVersionThatRunsIsTheOneAskedFor) {
  const double e = 0x1p-30;
  const Vector<double> column = Vector<double>::Constant(8, 1 + e);
  Vector<double> sum = Vector<double>::Constant(8, -1);
  const double weight = 1 - e;
  kernels::accumulate({column.data(), 8, 8}, Indices{0}, &weight, sum.data());
  const char* setting = std::getenv("DJIST_SIMD");
  const bool off = setting != nullptr && std::string_view(setting) == "off";
  EXPECT_EQ(kernels::tuned(), kernels::can_run_tuned() && !off);
  EXPECT_EQ(sum[0], kernels::tuned() ? -e * e : 0);
}

template <class Scalar>
void expect_plain_column_products() {
  Random random(1, Purpose::other);
  for (Index rows = 1; rows <= 70; ++rows) {
    const Matrix<Scalar> stored = gaussian_matrix<Scalar>(random, rows + rows % 3, 30);
    const kernels::Columns<Scalar> a{stored.data(), rows, stored.rows()};
    Indices columns = random.subset(29, rows % 23);
    columns.push_back(29);
    const Vector<Scalar> r = gaussian_vector<Scalar>(random, rows);
    Vector<Scalar> tuned(columns.size());
    Vector<Scalar> plain(columns.size());
    kernels::correlate(a, columns, r.data(), tuned.data());
    kernels::plain::correlate(a, columns, r.data(), plain.data());
    ASSERT_LT(distance(tuned, plain), 1e-12) << rows;

    Vector<Scalar> weights = gaussian_vector<Scalar>(random, std::ssize(columns));
    weights[rows % weights.size()] = 0;
    tuned = plain = r;
    kernels::accumulate(a, columns, weights.data(), tuned.data());
    kernels::plain::accumulate(a, columns, weights.data(), plain.data());
    ASSERT_LT(distance(tuned, plain), 1e-12) << rows;
  }
}

TEST_F(TunedKernels, RealColumnKernelsMatchThePlainOnes) { expect_plain_column_products<double>(); }
TEST_F(TunedKernels, ComplexColumnKernelsMatchThePlainOnes) {
  expect_plain_column_products<Complex>();
}

TEST_F(TunedKernels, ShrinkageMatchesThePlainOneExactly) {
  Random random(2, Purpose::other);
  int with_switches = 0;
  for (Index size = 1; size <= 200; ++size) {
    const Index count = 1 + size % 13;
    const kernels::Shrinkage rule{0.1, size % 2 == 0 ? 0.5 : 0.001, 0.4};
    Vector<double> tuned = gaussian_vector<double>(random, count);
    const Vector<double> gradient = gaussian_vector<double>(random, count);
    Vector<double> base = Vector<double>::Constant(count, 0.7);
    tuned[size % count] = 0;
    if (size % 3 == 0) base[size % count] = std::numeric_limits<double>::infinity();
    Vector<double> plain = tuned;
    const auto fast =
        kernels::shrink(rule, std::span(tuned.data(), count), gradient.data(), base.data());
    const auto slow =
        kernels::plain::shrink(rule, std::span(plain.data(), count), gradient.data(), base.data());
    ASSERT_EQ(distance(tuned, plain), 0);
    ASSERT_EQ(fast.largest, slow.largest);
    ASSERT_EQ(fast.switched, slow.switched);
    with_switches += slow.switched ? 1 : 0;
  }
  EXPECT_GT(with_switches, 20);
  EXPECT_LT(with_switches, 180);
}

TEST_F(TunedKernels, ResidualMatchesThePlainOne) {
  Random random(3, Purpose::other);
  for (Index rows = 1; rows <= 20; ++rows) {
    const Vector<double> y = gaussian_vector<double>(random, rows);
    Vector<double> fit = gaussian_vector<double>(random, rows);
    Vector<double> residual = gaussian_vector<double>(random, rows);
    Vector<double> plain_fit = fit;
    Vector<double> plain_residual = residual;
    EXPECT_NEAR(kernels::renew_residual(y, fit, residual),
                kernels::plain::renew_residual(y, plain_fit, plain_residual), 1e-12);
    EXPECT_EQ(distance(residual, plain_residual), 0);
    EXPECT_EQ(distance(fit, plain_fit), 0);
  }
}

}  // namespace
}  // namespace djist::testing_data
