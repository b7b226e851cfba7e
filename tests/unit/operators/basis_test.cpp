#include "djist/operators/basis.hpp"

#include <gtest/gtest.h>

#include <numbers>

#include "operators/sensing_in_basis.hpp"
#include "unit/random_data.hpp"

namespace djist::testing_data {
namespace {

constexpr double pi = std::numbers::pi;

TEST(Basis, DctAndFourierMatchTheirDefinitions) {
  Random random(1, Purpose::other);
  // 37 and 74 take Bluestein's way.
  for (const Index n : {1, 2, 3, 8, 15, 37, 74}) {
    const Vector<Complex> signal = gaussian_vector<Complex>(random, n);
    Vector<Complex> dct = Vector<Complex>::Zero(n);
    Vector<Complex> dft = dct;
    for (Index k = 0; k < n; ++k) {
      for (Index i = 0; i < n; ++i) {
        dct[k] +=
            signal[i] * std::sqrt((k == 0 ? 1.0 : 2.0) / n) * std::cos(pi * k * (i + 0.5) / n);
        dft[k] += signal[i] * std::polar(1 / std::sqrt(n), -2 * pi * k * i / n);
      }
    }
    for (const Basis basis : {Basis::dct, Basis::fourier}) {
      Vector<Complex> fast = signal;
      BasisTransform(basis, n).analyse(fast);
      EXPECT_LT(distance(fast, basis == Basis::dct ? dct : dft), 1e-12) << n;
    }
  }
}

TEST(Basis, HaarOfFourSamples) {
  Vector<double> values{{4, 2, 5, 5}};
  BasisTransform(Basis::haar, 4).analyse(values);
  EXPECT_LT(distance(values, Vector<double>{{8, -2, std::numbers::sqrt2, 0}}), 1e-14);
}

constexpr std::array all_bases{Basis::identity, Basis::dct, Basis::fourier, Basis::haar,
                               Basis::db2,      Basis::db4, Basis::db8};

TEST(Basis, EveryTransformIsOrthonormalInAnyShapeAndAlikeInEveryBackEnd) {
  Random random(2, Purpose::other);
  for (const Basis basis : all_bases) {
    for (const ImageShape shape :
         {ImageShape{1, 1}, {1, 2}, {1, 7}, {1, 100}, {1, 101}, {1, 2052}, {9, 1}, {5, 18}}) {
      const Vector<Complex> signal =
          gaussian_vector<Complex>(random, Eigen::Index{shape.height} * shape.width);
      Vector<Complex> portable = signal;
      BasisTransform(basis, shape).analyse(portable);
      EXPECT_NEAR(safe_norm(portable), safe_norm(signal), 1e-11);
      for (const bool fastest : {false, true}) {
        const BasisTransform transform(basis, shape, {.fastest = fastest});
        Vector<Complex> values(signal.size());
        transform.analyse(signal.data(), values.data());
        EXPECT_LT(distance(values, portable), 1e-12);
        transform.synthesise(values);
        EXPECT_LT(distance(values, signal), 1e-12) << name_of(basis) << " " << shape.width;
      }
    }
  }
}

TEST(Basis, DaubechiesDetailsVanishOnPolynomialsOfLowDegree) {
  for (const auto& [basis, moments] :
       {std::pair(Basis::db2, 2), {Basis::db4, 4}, {Basis::db8, 8}}) {
    for (const int degree : {moments - 1, moments}) {
      Vector<double> values(64);
      for (Index i = 0; i < 64; ++i) values[i] = std::pow((i - 32) / 8.0, degree);
      BasisTransform(basis, 64).analyse(values);
      // The finest details, away from where the signal wraps round.
      EXPECT_EQ(std::abs(values[48]) < 1e-11, degree < moments) << name_of(basis);
    }
  }
}

TEST(Basis, AnImageIsTransformedAlongBothAxesAndThreadsChangeNoBit) {
  Random random(5, Purpose::other);
  Vector<Complex> down = gaussian_vector<Complex>(random, 180);
  Vector<Complex> across = gaussian_vector<Complex>(random, 190);
  const auto outer_product = [&] {
    return Vector<Complex>((across * down.transpose()).reshaped());
  };
  for (const Basis basis : {Basis::dct, Basis::fourier}) {
    Vector<Complex> image = outer_product();
    Vector<Complex> threaded = image;
    BasisTransform(basis, {180, 190}, {true, 1}).analyse(image);
    BasisTransform(basis, {180, 190}, {true, 3}).analyse(threaded);
    BasisTransform(basis, 180).analyse(down);
    BasisTransform(basis, 190).analyse(across);
    EXPECT_LT(distance(image, outer_product()), 1e-11);
    EXPECT_EQ(image, threaded);
  }
}

TEST(Basis, DenseAndSparseMatricesMeasureTheSynthesisedSignal) {
  Random random(3, Purpose::other);
  for (const Basis basis : {Basis::identity, Basis::dct, Basis::fourier, Basis::haar}) {
    Matrix<Complex> a = gaussian_matrix<Complex>(random, 5, 12);
    SparseMatrix<Complex> sparse(5, 12);
    const Vector<Complex> coefficients = gaussian_vector<Complex>(random, 12);
    Vector<Complex> signal = coefficients;
    BasisTransform(basis, 12).synthesise(signal);
    Vector<Complex> y = Vector<Complex>::Zero(5);
    for (Index i = 0; i < 60; ++i) {
      if (i % 3 == 0) a(i % 5, i / 5) = 0;
      if (i % 3 != 0) sparse.insert(i % 5, i / 5) = a(i % 5, i / 5);
      y[i % 5] += a(i % 5, i / 5) * signal[i / 5];
    }
    const auto from_dense = sensing_in_basis<Complex>(AnyMatrix(a), {basis});
    const auto from_sparse = sensing_in_basis<Complex>(AnyMatrix(sparse), {basis});
    EXPECT_EQ(from_sparse->dense(), nullptr);
    EXPECT_LT(distance(from_dense->column_norms(), from_sparse->column_norms()), 1e-12);
    Vector<Complex> one;
    Vector<Complex> other;
    from_dense->apply(coefficients, one);
    from_sparse->apply(coefficients, other);
    EXPECT_LT(distance(one, y), 1e-12);
    EXPECT_LT(distance(other, y), 1e-12);
    from_dense->apply_adjoint(y, one);
    from_sparse->apply_adjoint(y, other);
    EXPECT_LT(distance(one, other), 1e-11);
  }
}

void expect_same_matrix(Sensing<Complex>& view, Sensing<Complex>& plain, Random& random) {
  const Vector<double> divisors = gaussian_vector<double>(random, plain.cols()).cwiseAbs();
  view.divide_columns(divisors);
  plain.divide_columns(divisors);
  EXPECT_LT(distance(view.column_norms(), plain.column_norms()), 1e-9);
  const Vector<Complex> x = gaussian_vector<Complex>(random, plain.cols());
  Vector<Complex> y;
  Vector<Complex> found;
  Vector<Complex> expected;
  plain.apply(x, y);
  view.apply(x, found);
  EXPECT_LT(distance(found, y), 1e-9);
  plain.apply_adjoint(y, expected);
  view.apply_adjoint(y, found);
  EXPECT_LT(distance(found, expected), 1e-7);
  expected.resize(Eigen::Index{plain.rows()} * plain.cols());
  found.resize(expected.size());
  plain.extract(plain.all_columns(), expected.data());
  view.extract(view.all_columns(), found.data());
  EXPECT_LT(distance(found, expected), 1e-9);
}

TEST(Basis, ARealMatrixActsAsItsComplexCopy) {
  Random random(4, Purpose::other);
  for (const Basis basis : {Basis::identity, Basis::dct, Basis::fourier, Basis::haar}) {
    for (const Index n : {1, 2, 7, 12}) {
      const Matrix<double> dense = gaussian_matrix<double>(random, 5, n);
      SparseMatrix<double> sparse(5, n);
      for (Index i = 0; i < 5 * n; ++i) sparse.insert(i % 5, i / 5) = dense(i % 5, i / 5);
      for (const AnyMatrix& a : {AnyMatrix(dense), AnyMatrix(sparse)}) {
        expect_same_matrix(
            *sensing_in_basis<Complex>(a, {basis}),
            *sensing_in_basis<Complex>(AnyMatrix(Matrix<Complex>(dense.cast<Complex>())), {basis}),
            random);
      }
    }
  }
}

}  // namespace
}  // namespace djist::testing_data
