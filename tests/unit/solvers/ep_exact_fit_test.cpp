#include "solvers/dj_ep/support/exact_fit.hpp"

#include <gtest/gtest.h>

#include "unit/ep_test_problems.hpp"

namespace djist::ep::testing {
namespace {

/// Eight rows and a support of three, of which the odds suspect only two.
template <class Scalar>
struct FitCase {
  Random random{5, Purpose::other};
  Matrix<Scalar> a = unit_columns<Scalar>(8, 24, random);
  Vector<Scalar> x = signal_on<Scalar>({2, 11, 23}, 24, random);

  std::optional<ExactFit<Scalar>> search(double noise = 0) {
    const LocalProblem<Scalar> problem{make_sensing(a),
                                       a * x + noise * gaussian_entries<Scalar>(8, 1, random)};
    Vector<double> odds = Vector<double>::Constant(24, 0.1);
    odds[2] = odds[11] = 10;
    return ExactFitSearch<Scalar>(problem).search(odds, 40, 1);
  }

  void expect_found(double noise, double tolerance) {
    const ExactFit<Scalar> fit = search(noise).value_or(ExactFit<Scalar>());
    Indices support = fit.support;
    std::ranges::sort(support);
    ASSERT_EQ(support, (Indices{2, 11, 23}));
    EXPECT_LT((fit.coefficients * (a * x).norm() - x).norm(), tolerance);
  }
};

TEST(EpExactFit, FindsAColumnThatTheOddsOverlook) {
  FitCase<double>().expect_found(0, 1e-12);
  FitCase<Complex>().expect_found(0, 1e-12);
}

TEST(EpExactFit, TakesSinglePrecisionErrorsForRounding) {
  FitCase<double>().expect_found(5e-8, 1e-5);
}

TEST(EpExactFit, FindsNothingInNoise) {
  for (const double noise : {1e-1, 1e-2, 1e-3}) EXPECT_FALSE(FitCase<double>().search(noise));
}

TEST(EpExactFit, RefusesAFitThatARepeatedColumnMakesAmbiguous) {
  FitCase<double> repeated;
  repeated.a.col(5) = repeated.a.col(11);
  EXPECT_FALSE(repeated.search());
}

TEST(EpExactFit, DoesNotSuitWholeNumbers) {
  const FitCase<double> generic;
  EXPECT_TRUE(ExactFitSearch<double>::suits({make_sensing(generic.a), generic.a * generic.x}));
  const Matrix<double> signs = generic.a.cwiseSign();
  EXPECT_FALSE(ExactFitSearch<double>::suits({make_sensing(signs), signs * generic.x.cwiseSign()}));
}

TEST(EpExactFit, RepeatedRowsAreNoProof) {
  FitCase<double> repeated;
  repeated.a.bottomRows(2) = 0.5 * repeated.a.topRows(2);
  repeated.expect_found(0, 1e-12);
  repeated.x.setOnes();
  EXPECT_FALSE(repeated.search());
}

}  // namespace
}  // namespace djist::ep::testing
