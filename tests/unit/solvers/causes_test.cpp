#include "solvers/diagnose/review.hpp"

#include <gtest/gtest.h>

#include "djist/common/random.hpp"
#include "solvers/prepared_problem.hpp"

namespace djist {
namespace {

TEST(Causes, AnImagesLowFrequenciesAreNoGrossErrors) {
  constexpr Index side = 64;
  constexpr Index n = side * side;
  Random random(1, Purpose::other);
  Vector<Complex> spectrum(n);
  Indices kept;
  for (Index i = 0; i < n; ++i) {
    const Index row = i / side;
    const Index column = i % side;
    spectrum[i] = std::hypot(row - 32, column - 32) < 27 ? 1 : 0;
    const bool low = std::hypot(std::min(row, side - row), std::min(column, side - column)) < 6;
    if (random.uniform() < 0.15 || low) kept.push_back(i);
  }
  Settings settings;
  settings.basis = Basis::haar;
  settings.measure = Domain::fourier;
  settings.image = {side, side};
  BasisTransform(Basis::fourier, *settings.image).analyse(spectrum);
  PreparedProblem<Complex> prepared(sampling_operator<Complex>(n, kept), settings,
                                    {false, true, true});
  prepared.pose(spectrum(kept));

  const auto cause_under = [&](Domain measure) {
    Settings told = settings;
    told.measure = measure;
    Findings findings;
    find_cause(prepared.problem(), told, findings);
    return findings.cause;
  };
  ASSERT_EQ(cause_under(Domain::signal), Cause::outliers) << "the rows must look like outliers";
  EXPECT_NE(cause_under(Domain::fourier), Cause::outliers);
}

}  // namespace
}  // namespace djist
