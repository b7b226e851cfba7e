#include <gtest/gtest.h>

#include "network_run.hpp"
#include "unit/scored_stream.hpp"

namespace djist::testing_data {
namespace {

RunOptions using_algorithm(const std::string& name) {
  RunOptions options;
  options.settings.algorithm = name;
  if (name.starts_with("dc-omp")) options.settings.parameters["sparsity"] = 3;
  return options;
}

Topology triangle() { return Topology(make_graph("complete", 3, 0)); }

ProblemSpec short_stream() {
  return {.nodes = 3,
          .n = 24,
          .m = 16,
          .k = 3,
          .seed = 1,
          .amplitudes = Amplitudes::signs,
          .windows = 5,
          .drift = 0.5};
}

class AnyAlgorithm : public testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(Windows, AnyAlgorithm,
                         testing::Values("dj-ist", "dj-admm", "dc-omp1", "dc-omp2", "dj-ep"));

TEST_P(AnyAlgorithm, RecoversSnapshots) {
  ProblemSpec spec = short_stream();
  spec.windows.reset();
  spec.drift = 0;
  spec.snapshots = 3;
  RunOptions options = using_algorithm(GetParam());
  options.settings.snapshots = 3;
  std::vector<Measurements> data(spec.nodes);
  for (int v = 0; v < spec.nodes; ++v) data[v] = generate_node(spec, v).measurements;
  const Solution solution = solve_in_process(triangle(), data, options)[1].solution;
  const Score found =
      score(solution, generate_node(spec, 1).truth.value_or(AnyVector()), spec.basis);
  EXPECT_EQ(found.support_errors, 0);
  EXPECT_LT(found.error_norm, 0.02 * found.truth_norm);
}

TEST_P(AnyAlgorithm, FollowsAStreamAndItsWindowsAddUpToTheLedger) {
  const StreamRun run(short_stream(), triangle(), using_algorithm(GetParam()), 1);
  EXPECT_TRUE(run.total.converged());
  EXPECT_LT(run.metrics(0, 5).rse, 1e-3);
  Traffic sum;
  for (const ScoredStream& node : run.nodes) {
    for (const Stream::Cost& cost : node.costs) sum += cost.sent;
  }
  EXPECT_EQ(sum, run.total.traffic);
}

TEST(Stream, PushingWindowsGivesTheSameAnswersAndBits) {
  ProblemSpec spec = short_stream();
  spec.snr_db = 30;
  StreamRun run(spec, triangle(), using_algorithm("dj-ep"), 1);
  std::vector<AnyOperator> a;
  for (const ScoredStream& node : run.nodes) a.emplace_back(node.input.head.measurements.a);
  InProcessSolver solver(triangle(), a, using_algorithm("dj-ep"));
  for (std::int64_t window = 0; window < 5; ++window) {
    std::vector<AnyVector> y;
    for (ScoredStream& node : run.nodes) y.push_back(node.read(window));
    const NodeResult pushed = solver.solve(y)[2];
    EXPECT_EQ(pushed.solution.signal, run.nodes[2].signals[window]);
    EXPECT_EQ(2 * pushed.tally.links[0].traffic.payload_bits,
              run.nodes[2].costs[window].sent.payload_bits);
  }
}

TEST(Stream, DjEpTracksADriftingSupportCheaplyAndRecoversFromAJump) {
  const ProblemSpec spec{.m = 16, .snr_db = 30, .seed = 3, .windows = 24, .drift = 0.2, .jump = 16};
  const Topology ring(make_graph("ring:4", 10, 0));
  const StreamRun run(spec, ring, using_algorithm("dj-ep"), 1);
  EXPECT_GT(run.metrics(1, 16).pesr, 0.93);
  EXPECT_GT(run.metrics(19, 24).pesr, 0.89);
  std::int64_t bits = 0;
  for (const ScoredStream& node : run.nodes) {
    for (int window = 1; window < 16; ++window) bits += node.costs[window].sent.payload_bits;
  }
  EXPECT_LT(bits / 15, 750);
}

TEST(Stream, BatchesTakeFewerRoundsAndSurviveLoss) {
  ProblemSpec spec = short_stream();
  spec.windows = 14;
  spec.snr_db = 40;
  RunOptions options = using_algorithm("dj-ep");
  const StreamRun single(spec, triangle(), options, 1);
  const StreamRun batched(spec, triangle(), options, 4);
  EXPECT_EQ(batched.metrics(0, 14).pesr, 1);
  EXPECT_LT(2 * batched.total.rounds, single.total.rounds);
  options.faults.loss = 0.2;
  EXPECT_EQ(StreamRun(spec, triangle(), options, 4).metrics(0, 14).pesr, 1);
  // A silent node is noticed at every stage of a batch in turn.
  options.faults = {.silent_node = 1};
  for (; options.faults.silent_round < 16; ++options.faults.silent_round) {
    const StreamRun bereft(spec, triangle(), options, 4);
    EXPECT_EQ(combine(bereft.nodes[0].scores).pesr, 1) << options.faults.silent_round;
  }
  options.faults = {};
  EXPECT_THROW(StreamRun(spec, triangle(), using_algorithm("dc-omp1"), 4), InputError);
}

TEST(OwnOperator, IsSolvedByThePooledStages) {
  const ProblemSpec spec{
      .nodes = 3, .n = 512, .m = 128, .k = 12, .snr_db = 40, .matrix = MatrixKind::gaussian};
  for (const auto stage : {LinearStageKind::spectral, LinearStageKind::matrix_free}) {
    std::vector<AnyOperator> a;
    std::vector<AnyVector> y;
    for (int v = 0; v < spec.nodes; ++v) {
      Measurements data = generate_node(spec, v).measurements;
      a.emplace_back(OperatorPointer<double>(make_sensing(std::get<Matrix<double>>(data.a))));
      y.push_back(data.y);
    }
    RunOptions options = using_algorithm("dj-ep");
    options.settings.linear_stage = stage;
    const Solution solution = InProcessSolver(triangle(), a, options).solve(y)[0].solution;
    const Score found =
        score(solution, generate_node(spec, 0).truth.value_or(AnyVector()), spec.basis);
    EXPECT_EQ(solution.linear_stage, stage);
    EXPECT_LT(found.error_norm, 0.01 * found.truth_norm);
  }
}

}  // namespace
}  // namespace djist::testing_data
