#include "djist/operators/linear_operator.hpp"

#include <gtest/gtest.h>

#include "djist/common/error.hpp"
#include "operators/bands.hpp"
#include "operators/linear_algebra.hpp"
#include "operators/sensing_in_basis.hpp"
#include "unit/random_data.hpp"

namespace djist::testing_data {
namespace {

/// Differences of neighbouring samples, perhaps with a slip in the adjoint.
class Differences final : public LinearOperator<double> {
 public:
  explicit Differences(double adjoint_sign) : sign_(adjoint_sign) {}
  Index rows() const override { return 11; }
  Index cols() const override { return 12; }
  void forward(Input x, Output y) const override {
    for (Index i = 0; i < 11 * x.cols(); ++i)
      y(i % 11, i / 11) = x(i % 11 + 1, i / 11) - x(i % 11, i / 11);
  }
  void adjoint(Input y, Output x) const override {
    x.setZero();
    for (Index i = 0; i < 11 * y.cols(); ++i) {
      x(i % 11 + 1, i / 11) += y(i % 11, i / 11);
      x(i % 11, i / 11) += sign_ * y(i % 11, i / 11);
    }
  }

 private:
  double sign_;
};

TEST(LinearOperator, TheAdjointTestTellsRightFromWrong) {
  const OperatorPointer<double> right = std::make_shared<Differences>(-1);
  EXPECT_LT(adjoint_mismatch(*right), 1e-14);
  EXPECT_GT(adjoint_mismatch(Differences(1)), 0.05);
  const auto chained =
      chain(complex_operator(right), analysis_operator<Complex>(Basis::fourier, {3, 4}));
  EXPECT_LT(adjoint_mismatch(*chained), 1e-14);
  EXPECT_THROW(chain(right, right), InputError);
  EXPECT_THROW(sampling_operator<double>(5, {1, 1}), InputError);
}

TEST(LinearOperator, AMaskOfTheDftActsAsItsDenseMatrix) {
  Random random(1, Purpose::other);
  SparseMatrix<double> sparse(9, 30);
  Matrix<double> dense = Matrix<double>::Zero(9, 30);
  Index row = 0;
  for (const Index i : random.subset(30, 9)) {
    sparse.insert(row, i) = dense(row, i) = 1;
    ++row;
  }
  for (const Basis basis : {Basis::identity, Basis::fourier, Basis::db2}) {
    const SensingPlan plan{basis, Domain::fourier, ImageShape{5, 6}, false};
    const auto fast = sensing_in_basis<Complex>(AnyMatrix(sparse), plan);
    EXPECT_EQ(fast->row_energy(), basis == Basis::fourier ? 0 : 1);
    EXPECT_LT(distance<Complex>(
                  dense_copy(*fast).reshaped(),
                  dense_copy(*sensing_in_basis<Complex>(AnyMatrix(dense), plan)).reshaped()),
              1e-13);
  }
}

TEST(LinearOperator, IterationsGiveWhatFactorisationsGive) {
  Random random(2, Purpose::other);
  const Vector<double> y = gaussian_vector<double>(random, 11);
  for (const auto& a : {OperatorPointer<double>(std::make_shared<Differences>(-1)),
                        sampling_operator<double>(12, random.subset(12, 11))}) {
    const auto with = sensing_in_basis<double>(a, {.basis = Basis::dct, .find_columns = true});
    const auto without = sensing_in_basis<double>(a, {.basis = Basis::dct, .find_columns = false});
    ASSERT_FALSE(without->has_columns());
    Vector<double> factored = y;
    Vector<double> iterated = y;
    RegularisedInverse(*with, 0.3).apply(factored);
    RegularisedInverse(*without, 0.3).apply(iterated);
    EXPECT_LT(distance(factored, iterated), 1e-6);
    EXPECT_LT(distance(least_squares(*with, {2, 5, 7}, y), least_squares(*without, {2, 5, 7}, y)),
              1e-9);
  }
}

TEST(Bands, CoverEachIndexOnceAndFoldTheDft) {
  const auto band_by_index = [](Basis basis, ImageShape shape) {
    Indices bands;
    for (const Bands::Run& run : bands_of(basis, shape).runs) {
      EXPECT_EQ(run.first, std::ssize(bands));
      bands.insert(bands.end(), run.count, run.band);
    }
    EXPECT_EQ(std::ssize(bands), shape.height * shape.width);
    return bands;
  };
  EXPECT_EQ(bands_of(Basis::db4, {32, 32}).sizes, (Indices{64, 64, 256, 64, 64, 256, 256}));
  band_by_index(Basis::haar, {37, 51});
  const Indices folded = band_by_index(Basis::fourier, {1, 1001});
  EXPECT_EQ(folded[3], folded[998]);
  EXPECT_EQ(folded[200], folded[801]);
  EXPECT_NE(folded[3], folded[200]);
}

}  // namespace
}  // namespace djist::testing_data
