#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "engine/round_endpoint.hpp"
#include "network_run.hpp"

#include "djist/network/local_transport.hpp"

namespace djist::testing_runs {
namespace {

class EveryAlgorithm : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Solve, EveryAlgorithm,
                         testing::Values("dj-ist", "dj-admm", "dc-omp1", "dc-omp2", "dj-ep"));

TEST_P(EveryAlgorithm, RecoversAnEasyProblemInEveryBasis) {
  for (const Basis basis : {Basis::identity, Basis::dct, Basis::fourier, Basis::haar}) {
    ProblemSpec spec = small_problem();
    spec.nodes = 4;
    spec.m = 20;
    spec.basis = basis;
    RunOptions options = options_for(GetParam());
    options.settings.basis = basis;
    const NetworkRun run(spec, options, make_graph("complete", 4, 0));
    EXPECT_TRUE(run.total.converged());
    EXPECT_EQ(run.metrics.pesr, 1) << name_of(basis);
    EXPECT_LT(run.metrics.rse, 1e-4) << name_of(basis);
  }
}

TEST_P(EveryAlgorithm, LossCostsControlBitsAndRoundsButChangesNoResult) {
  const NetworkRun perfect(small_problem(), options_for(GetParam()));
  RunOptions options = options_for(GetParam());
  options.faults.loss = 0.3;
  const NetworkRun lossy(small_problem(), options);
  EXPECT_EQ(lossy.signals(), perfect.signals());
  EXPECT_EQ(lossy.total.traffic.payload_bits, perfect.total.traffic.payload_bits);
  EXPECT_GT(lossy.total.rounds, perfect.total.rounds);
  // More than the flags, and a control byte for each round that a perfect network takes.
  EXPECT_GT(lossy.total.traffic.control_bits,
            12 * (2 * lossy.total.rounds + 8 * perfect.total.rounds));
}

TEST_P(EveryAlgorithm, SurvivorsDropASilentNodeEvenIfThatCutsTheGraph) {
  for (const int round : {0, 1, 2}) {
    RunOptions options = options_for(GetParam());
    options.faults = {.loss = 0.1 * round, .silent_node = 2, .silent_round = round};
    ProblemSpec spec = small_problem();
    // Without noise, DJ-EP is done before it can miss anyone.
    spec.snr_db = 20;
    const NetworkRun run(spec, options, make_graph("grid:1x6", 6, 0));
    EXPECT_TRUE(run.total.converged());
    EXPECT_EQ(run.nodes[2].tally.outcome, Outcome::silenced);
    EXPECT_EQ(run.nodes[2].tally.rounds, round);
    EXPECT_EQ(run.nodes[1].tally.dropped, std::vector{2});
    EXPECT_EQ(run.nodes[3].tally.dropped, std::vector{2});
    EXPECT_EQ(run.nodes[0].tally.rounds, run.nodes[1].tally.rounds);
    EXPECT_EQ(run.nodes[3].tally.rounds, run.nodes[5].tally.rounds);
  }
}

TEST_P(EveryAlgorithm, ConsensusLeavesOneSupportAndIsCounted) {
  ProblemSpec spec = small_problem();
  spec.m = 5;
  spec.k = 4;
  spec.snr_db = 20;
  RunOptions options = options_for(GetParam(), 4);
  options.settings.max_steps = 300;
  const NetworkRun before(spec, options);
  options.settings.consensus = true;
  const NetworkRun after(spec, options);
  bool differed = false;
  for (int v = 1; v < spec.nodes; ++v) {
    differed = differed || before.nodes[v].solution.support != before.nodes[0].solution.support;
    EXPECT_EQ(after.nodes[v].solution.support, after.nodes[0].solution.support);
  }
  EXPECT_EQ(differed, GetParam() != "dc-omp2");
  EXPECT_GT(after.total.traffic.payload_bits, before.total.traffic.payload_bits);
}

TEST_P(EveryAlgorithm, UnitsAndColumnNormsChangeNothing) {
  const ProblemSpec spec = small_problem();
  auto data = data_of(spec);
  // Powers of two, so that the rescaled problems are the same to the last bit or two.
  const auto unit = [](int v, Index i) { return std::ldexp(1.0, (v % 3 - 1) * 480 + i % 7 * 3); };
  const auto y_unit = [](int v) { return std::ldexp(1.0, v % 2 == 0 ? 490 : -490); };
  for (int v = 0; v < spec.nodes; ++v) {
    auto& a = std::get<Matrix<double>>(data[v].a);
    for (Index i = 0; i < a.size(); ++i) a.data()[i] *= unit(v, i / spec.m);
    for (double& entry : std::get<Vector<double>>(data[v].y)) entry *= y_unit(v);
  }
  const NetworkRun plain(spec, options_for(GetParam()));
  const NetworkRun scaled(spec, options_for(GetParam()), make_graph("ring:2", 6, 0), data);
  EXPECT_EQ(scaled.total.traffic, plain.total.traffic);
  const auto expected = plain.signals();
  const auto found = scaled.signals();
  for (Index i = 0; i < spec.nodes * spec.n; ++i) {
    const int v = i / spec.n;
    ASSERT_NEAR(found[i].real() * unit(v, i % spec.n) / y_unit(v), expected[i].real(), 1e-8);
  }
}

/// Saves every endpoint at the end of one round.
class Saver final : public Supervisor {
 public:
  explicit Saver(std::int64_t round) : round_(round) {}
  bool note_progress(Endpoint& endpoint) override { return endpoint.rounds() == round_; }
  void save(Endpoint& endpoint) override {
    if (note_progress(endpoint)) endpoint.transfer(saved.emplace_back());
  }

  std::vector<Archive> saved;

 private:
  std::int64_t round_;
};

TEST_P(EveryAlgorithm, ResumesFromSavedStateBitForBit) {
  RunOptions options = options_for(GetParam());
  options.settings.consensus = true;
  options.faults.loss = 0.1;
  options.recording = Recording::sampled;
  const Topology topology(make_graph("ring:2", 6, 0));
  const NetworkPlan plan(topology, options);
  const auto final_state = [&](const std::vector<Archive>& from, Saver& saver) {
    auto data = data_of(small_problem());
    std::vector<std::unique_ptr<LocalSolver>> solvers;
    std::vector<std::unique_ptr<RoundEndpoint>> owned;
    std::vector<RoundEndpoint*> endpoints;
    std::vector<Port*> ports;
    for (int v = 0; v < 6; ++v) {
      solvers.push_back(make_local_solver(std::move(data[v]), plan.place(v), options.settings));
      owned.push_back(std::make_unique<RoundEndpoint>(v, *solvers[v], plan, options));
      endpoints.push_back(owned[v].get());
      ports.push_back(&owned[v]->port());
      if (from.empty()) continue;
      Archive archive(from[v].bytes());
      owned[v]->transfer(archive);
    }
    LocalTransport transport(ports, options.faults);
    run_rounds(endpoints, transport, saver);
    Archive state;
    for (Endpoint* endpoint : endpoints) endpoint->transfer(state);
    return state.bytes();
  };
  for (const int round : {2, 7, 20}) {
    Saver saver(round);
    Saver idle(0);
    const Bytes unbroken = final_state({}, saver);
    ASSERT_EQ(saver.saved.size(), 6);
    EXPECT_TRUE(final_state(saver.saved, idle) == unbroken) << round;
  }
}

TEST(Solve, ConnectedNodesStopTogetherAndPartsStopApart) {
  const NetworkRun run(small_problem(), options_for("dj-ist"),
                       Graph{6, {{0, 1}, {1, 2}, {2, 3}, {3, 4}}});
  for (int v = 1; v < 5; ++v) EXPECT_EQ(run.nodes[v].tally.rounds, run.nodes[0].tally.rounds);
  EXPECT_NE(run.nodes[5].tally.rounds, run.nodes[0].tally.rounds);
  EXPECT_TRUE(run.nodes[5].tally.links.empty());
  EXPECT_TRUE(run.total.converged());
}

TEST(Solve, TheStepLimitIsReportedAsSuch) {
  RunOptions options = options_for("dj-ist");
  options.settings.max_steps = 25;
  for (const bool paper : {false, true}) {
    options.settings.paper_preset = paper;
    const NetworkRun run(small_problem(), options);
    EXPECT_EQ(run.total.outcome, Outcome::step_limit);
    EXPECT_EQ(run.total.steps, 25);
  }
}

TEST(Solve, TheBudgetIsNeverExceeded) {
  for (const char* algorithm : {"dj-ist", "dj-ep"}) {
    RunOptions options = options_for(algorithm);
    const NetworkRun unbounded(small_problem(), options);
    const std::int64_t needed = unbounded.total.traffic.payload_bits;
    for (const std::int64_t budget : {std::int64_t{0}, needed / 2, needed - 1, 10 * needed}) {
      options.max_payload_bits = budget;
      const NetworkRun run(small_problem(), options);
      EXPECT_LE(run.total.traffic.payload_bits, budget);
      EXPECT_EQ(run.total.budget_reached, budget < needed);
      EXPECT_EQ(run.total.traffic.payload_bits > 0, budget > 0);
    }
  }
}

TEST(Solve, CodecsChangeTheBitsAndNothingElse) {
  RunOptions options = options_for("dj-ist");
  const NetworkRun compact(small_problem(), options);
  options.coding = Coding::fixed;
  const NetworkRun fixed(small_problem(), options);
  EXPECT_EQ(compact.signals(), fixed.signals());
  EXPECT_LT(compact.total.traffic.payload_bits, fixed.total.traffic.payload_bits);
}

TEST(Solve, TheRadioModelOfARegularGraphIsTheLedgerOverTheDegree) {
  const NetworkRun run(small_problem(), options_for("dj-ist"));
  EXPECT_EQ(2 * run.total.broadcast.total_bits, run.total.traffic.total_bits);
  EXPECT_EQ(run.total.broadcast.messages, 6 * run.total.rounds);
}

TEST(Solve, DcOmp2CostsThePapersFormulaInEachStep) {
  ProblemSpec spec;
  const NetworkRun run(spec, options_for("dc-omp2", 10), make_graph("ring:4", 10, 0));
  EXPECT_EQ(run.total.traffic.payload_bits, run.total.steps * 10 * (4 * 16 * 100 + 9 * 7));
}

TEST(Solve, ANodeAloneSendsNothing) {
  const NetworkRun run(small_problem(), options_for("alone"));
  EXPECT_EQ(run.total.traffic, Traffic());
  EXPECT_LT(run.metrics.rse, 0.5);
}

}  // namespace
}  // namespace djist::testing_runs
