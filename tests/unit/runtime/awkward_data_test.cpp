#include <gtest/gtest.h>

#include <functional>

#include "network_run.hpp"

namespace djist::testing_runs {
namespace {

/// Three nodes whose matrices have been tampered with before they measured.
class AwkwardData : public testing::TestWithParam<std::string> {
 protected:
  using Tamper = std::function<void(int node, Matrix<double>& a, Vector<double>& truth)>;

  /// Solves, and checks that each finite answer explains its measurements to `tolerance`.
  NetworkRun solve_tampered(Index m, Index n, Index k, double tolerance, const Tamper& tamper) {
    const ProblemSpec spec{
        .nodes = 3, .n = n, .m = m, .k = k, .seed = 2, .amplitudes = Amplitudes::signs};
    std::vector<Measurements> data;
    for (int v = 0; v < spec.nodes; ++v) {
      io::NodeData node = generate_node(spec, v);
      auto a = std::get<Matrix<double>>(node.measurements.a);
      auto truth = std::get<Vector<double>>(node.truth.value_or(AnyVector()));
      tamper(v, a, truth);
      data.push_back({a, times(a, truth)});
    }
    NetworkRun run(spec, options_for(GetParam(), k), make_graph("complete", 3, 0), data);
    EXPECT_TRUE(run.total.converged());
    for (int v = 0; v < spec.nodes; ++v) {
      const auto& y = std::get<Vector<double>>(data[v].y);
      Vector<double> misfit = times(std::get<Matrix<double>>(data[v].a),
                                    std::get<Vector<double>>(run.nodes[v].solution.signal));
      for (Index row = 0; row < y.size(); ++row) misfit[row] -= y[row];
      EXPECT_LE(safe_norm(misfit), tolerance * safe_norm(y)) << "node " << v;
    }
    return run;
  }

  static Vector<double> times(const Matrix<double>& a, const Vector<double>& x) {
    Vector<double> y = Vector<double>::Zero(a.rows());
    for (Index i = 0; i < a.size(); ++i) y[i % a.rows()] += a.data()[i] * x[i / a.rows()];
    return y;
  }

  static void untouched(int /*node*/, Matrix<double>& /*a*/, Vector<double>& /*truth*/) {}
};
INSTANTIATE_TEST_SUITE_P(Solve, AwkwardData,
                         testing::Values("dj-ist", "dj-admm", "dc-omp1", "dc-omp2", "dj-ep"));

TEST_P(AwkwardData, AZeroColumnGetsAZero) {
  const NetworkRun run =
      solve_tampered(16, 20, 2, 0.05, [](int, Matrix<double>& a, Vector<double>&) {
        for (Index row = 0; row < a.rows(); ++row) a(row, 7) = 0;
      });
  EXPECT_EQ(run.signals()[7], Complex());
}

TEST_P(AwkwardData, DuplicateColumns) {
  solve_tampered(16, 20, 2, 0.05, [](int, Matrix<double>& a, Vector<double>&) {
    for (Index i = 0; i < a.size() / 2; ++i) a.data()[i + a.size() / 2] = a.data()[i];
  });
}

TEST_P(AwkwardData, DuplicateRows) {
  const NetworkRun run =
      solve_tampered(18, 20, 2, 0.05, [](int, Matrix<double>& a, Vector<double>&) {
        for (Index i = 0; i < a.cols(); ++i) a(1, i) = a(2, i) = a(0, i);
      });
  EXPECT_LT(run.metrics.rse, 1e-3);
}

TEST_P(AwkwardData, MoreMeasurementsThanEntries) {
  EXPECT_LT(solve_tampered(20, 10, 2, 0.05, untouched).metrics.rse, 1e-3);
}

TEST_P(AwkwardData, OneEntry) {
  EXPECT_LT(solve_tampered(3, 1, 1, 0.05, untouched).metrics.rse, 1e-3);
}

// One measurement determines nothing; the answer need only be no worse a fit than zero.
TEST_P(AwkwardData, OneMeasurement) { solve_tampered(1, 8, 2, 1, untouched); }

TEST_P(AwkwardData, RowsDifferBetweenNodes) {
  const NetworkRun run =
      solve_tampered(18, 20, 2, 0.05, [](int v, Matrix<double>& a, Vector<double>&) {
        a.conservativeResize(a.rows() - Eigen::Index{2} * v, a.cols());
      });
  EXPECT_LT(run.metrics.rse, 1e-3);
}

TEST_P(AwkwardData, ANodeThatMeasuredNothingAnswersZero) {
  const NetworkRun run =
      solve_tampered(16, 20, 2, 0.05, [](int v, Matrix<double>&, Vector<double>& x) {
        if (v == 0) x.setZero();
      });
  const auto signals = run.signals();
  EXPECT_EQ(std::count(signals.begin(), signals.begin() + 20, Complex()), 20);
}

TEST_P(AwkwardData, AZeroMatrix) {
  const NetworkRun run =
      solve_tampered(4, 6, 2, 0, [](int, Matrix<double>& a, Vector<double>&) { a.setZero(); });
  EXPECT_EQ(run.signals(), std::vector<Complex>(18));
}

}  // namespace
}  // namespace djist::testing_runs
