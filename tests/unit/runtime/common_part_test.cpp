#include <gtest/gtest.h>

#include <cmath>

#include "network_run.hpp"
#include "operators/linear_algebra.hpp"

namespace djist::testing_runs {
namespace {

/// No node could solve it alone.
ProblemSpec problem_under(SignalModel model, std::uint64_t seed = 1) {
  ProblemSpec spec{.nodes = 6, .n = 30, .m = 4, .k = 3, .snr_db = 50, .seed = seed};
  spec.amplitudes = Amplitudes::signs;
  spec.model = model;
  spec.private_k = 1;
  if (model != SignalModel::common) spec.m = model == SignalModel::jsm1 ? 10 : 14;
  return spec;
}

RunOptions options_under(SignalModel model, const std::string& algorithm = "dj-ep") {
  RunOptions options = options_for(algorithm);
  options.settings.model = model;
  return options;
}

bool anyone_is_unsure(const NetworkRun& run) {
  return std::ranges::any_of(run.nodes, [](const auto& node) { return node.solution.unsure; });
}

class EveryModel : public testing::TestWithParam<SignalModel> {};
INSTANTIATE_TEST_SUITE_P(CommonPart, EveryModel,
                         testing::Values(SignalModel::common, SignalModel::jsm1,
                                         SignalModel::jsm3));

TEST_P(EveryModel, RecoversRealAndComplexSignalsWithOneCommonPart) {
  for (const bool complex : {false, true}) {
    ProblemSpec spec = problem_under(GetParam());
    spec.complex = complex;
    const NetworkRun run(spec, options_under(GetParam()));
    EXPECT_TRUE(run.total.converged());
    EXPECT_FALSE(anyone_is_unsure(run));
    EXPECT_LT(run.metrics.rse, 1e-4);
    for (const NodeResult& node : run.nodes) {
      EXPECT_EQ(to_complex(*node.solution.common), to_complex(*run.nodes[0].solution.common));
    }
  }
}

TEST_P(EveryModel, LossChangesNeitherTheResultNorThePayload) {
  RunOptions options = options_under(GetParam());
  const NetworkRun perfect(problem_under(GetParam()), options);
  options.faults.loss = 0.3;
  const NetworkRun lossy(problem_under(GetParam()), options);
  EXPECT_EQ(lossy.signals(), perfect.signals());
  EXPECT_EQ(lossy.total.traffic.payload_bits, perfect.total.traffic.payload_bits);
}

TEST_P(EveryModel, SurvivorsSolveWithoutAnyNodeThatFallsSilent) {
  ProblemSpec spec = problem_under(GetParam());
  spec.m += 2;
  for (int node = 0; node < spec.nodes; ++node) {
    RunOptions options = options_under(GetParam());
    options.faults = {.loss = 0.1 * (node % 2), .silent_node = node, .silent_round = 13L * node};
    const NetworkRun run(spec, options);
    EXPECT_TRUE(run.total.converged());
    EXPECT_LT(run.metrics.rse, 1e-4) << node;
  }
}

TEST_P(EveryModel, UnitsGainsAndColumnNormsDoNotMatter) {
  const ProblemSpec spec = problem_under(GetParam());
  auto data = data_of(spec);
  const auto unit = [](Index i) { return std::pow(10.0, -120 + i % 7); };
  for (int v = 0; v < spec.nodes; ++v) {
    const double gain = std::pow(10.0, 20 * v);
    auto& a = std::get<Matrix<double>>(data[v].a);
    for (Index i = 0; i < spec.n; ++i) a.col(i) *= gain * unit(i);
    std::get<Vector<double>>(data[v].y) *= gain * 1e100;
  }
  const NetworkRun run(spec, options_under(GetParam()), make_graph("ring:2", 6, 0), data);
  auto found = std::get<Vector<double>>(run.nodes[0].solution.signal);
  for (Index i = 0; i < spec.n; ++i) found[i] *= unit(i) * 1e-100;
  const auto truth = std::get<Vector<double>>(*generate_node(spec, 0).truth);
  EXPECT_LT((found - truth).squaredNorm(), 1e-4 * truth.squaredNorm());
}

TEST_P(EveryModel, ABudgetHoldsAndIsNotSilent) {
  RunOptions options = options_under(GetParam());
  options.max_payload_bits = 4000;
  const NetworkRun run(problem_under(GetParam()), options);
  EXPECT_LE(run.total.traffic.payload_bits, 4000);
  EXPECT_TRUE(run.total.budget_reached);
  EXPECT_TRUE(anyone_is_unsure(run));
}

TEST_P(EveryModel, ZeroMeasurementsGiveZero) {
  const ProblemSpec spec = problem_under(GetParam());
  auto data = data_of(spec);
  for (Measurements& node : data) std::get<Vector<double>>(node.y).setZero();
  const NetworkRun run(spec, options_under(GetParam()), make_graph("ring:2", 6, 0), data);
  EXPECT_EQ(run.signals(), std::vector<Complex>(run.signals().size()));
  EXPECT_FALSE(anyone_is_unsure(run));
}

TEST(CommonPart, WhatAllNodesShareEndsInTheCommonPartEvenIfEachCouldSolveAlone) {
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    ProblemSpec spec = problem_under(SignalModel::jsm1, seed);
    spec.m = 22;
    Matrix<double> truths(spec.nodes, spec.n);
    for (int v = 0; v < spec.nodes; ++v) {
      truths.row(v) = std::get<Vector<double>>(*generate_node(spec, v).truth);
    }
    for (auto column : truths.colwise()) std::sort(column.begin(), column.end());
    const NetworkRun run(spec, options_under(spec.model));
    const auto common = std::get<Vector<double>>(*run.nodes[0].solution.common);
    EXPECT_LT((common - truths.row(spec.nodes / 2).transpose()).norm(), 0.02) << seed;
  }
}

TEST(CommonPart, TooFewMeasurementsAreNotSilent) {
  ProblemSpec spec = problem_under(SignalModel::common);
  spec.m = 1;
  spec.k = 10;
  EXPECT_TRUE(anyone_is_unsure(NetworkRun(spec, options_under(SignalModel::common))));
}

TEST(CommonPart, NodesWithOneMatrixAreNotTakenForIndependent) {
  ProblemSpec spec = problem_under(SignalModel::common);
  spec.m = 16;
  spec.snr_db.reset();
  const std::vector<Measurements> data(spec.nodes, data_of(spec).front());
  const NetworkRun run(spec, options_under(spec.model), make_graph("ring:2", 6, 0), data);
  EXPECT_LT(run.metrics.rse, 1e-8);
}

TEST(CommonPart, TallNoisyDataGiveThePooledLeastSquaresFit) {
  ProblemSpec spec = problem_under(SignalModel::common);
  spec.n = spec.k = 8;
  spec.m = 60;
  spec.snr_db = 10;
  Matrix<double> gram = Matrix<double>::Zero(spec.n, spec.n);
  Vector<double> products = Vector<double>::Zero(spec.n);
  for (const Measurements& node : data_of(spec)) {
    const auto& a = std::get<Matrix<double>>(node.a);
    gram += adjoint_times(a, a);
    products += a.transpose() * std::get<Vector<double>>(node.y);
  }
  Vector<double> pooled = products;
  ASSERT_TRUE(cholesky_in_place(gram));
  cholesky_solve(gram, pooled);
  const NetworkRun run(spec, options_under(spec.model));
  const auto found = std::get<Vector<double>>(run.nodes[0].solution.signal);
  EXPECT_LT((found - pooled).squaredNorm(), 2e-3 * pooled.squaredNorm());
}

TEST(CommonPart, EachPartOfADisconnectedGraphSolvesForItself) {
  ProblemSpec spec = problem_under(SignalModel::common);
  spec.m = 10;
  const NetworkRun run(spec, options_under(spec.model), Graph{6, {{0, 1}, {1, 2}, {3, 4}, {4, 5}}});
  const auto signal = [&](int v) { return to_complex(run.nodes[v].solution.signal); };
  EXPECT_LT(run.metrics.rse, 1e-4);
  EXPECT_EQ(signal(0), signal(2));
  EXPECT_NE(signal(0), signal(3));
}

TEST(CommonPart, TheStepLimitLeavesAllNodesWithOneEstimate) {
  RunOptions options = options_under(SignalModel::common);
  options.settings.max_steps = 3;
  const NetworkRun run(problem_under(SignalModel::common), options);
  EXPECT_EQ(run.total.outcome, Outcome::step_limit);
  for (const NodeResult& node : run.nodes) {
    EXPECT_EQ(node.tally.steps, 3);
    EXPECT_EQ(to_complex(node.solution.signal), to_complex(run.nodes[0].solution.signal));
  }
}

TEST(CommonPart, ConsensusAdmmMeetsTheOptimalityConditionsOfThePooledLasso) {
  const ProblemSpec spec = problem_under(SignalModel::common);
  RunOptions options = options_under(spec.model, "consensus-admm");
  options.settings.parameters = {{"lasso-weight", 0.05}, {"consensus-tolerance", 1e-6}};
  options.settings.max_steps = 5000;
  const NetworkRun run(spec, options);
  ASSERT_TRUE(run.total.converged());
  const auto x = std::get<Vector<double>>(run.nodes[0].solution.signal);
  Vector<double> pull = Vector<double>::Zero(spec.n);
  double weight = 0;
  for (const Measurements& node : data_of(spec)) {
    const auto& a = std::get<Matrix<double>>(node.a);
    const auto& y = std::get<Vector<double>>(node.y);
    const double energy = a.squaredNorm() / spec.n;
    pull += a.transpose() * (y - a * x) / energy;
    weight += 0.05 * (a.transpose() * y).cwiseAbs().maxCoeff() / energy;
  }
  EXPECT_GT(x.norm(), 1);
  for (Index i = 0; i < spec.n; ++i) {
    EXPECT_LT(std::abs(pull[i]), 1.01 * weight);
    if (std::abs(x[i]) > 1e-4) {
      EXPECT_NEAR(pull[i], std::copysign(weight, x[i]), 0.01 * weight);
    }
  }
}

TEST(CommonPart, OptionsThatWouldSpoilTheAnswerAreRefused) {
  RunOptions options = options_under(SignalModel::common);
  options.settings.refit = true;
  for (const RunOptions& bad : {options, options_under(SignalModel::jsm1, "dj-ist"),
                                options_under(SignalModel::support, "consensus-admm")}) {
    EXPECT_THROW(NetworkRun(problem_under(SignalModel::common), bad), InputError);
  }
}

}  // namespace
}  // namespace djist::testing_runs
