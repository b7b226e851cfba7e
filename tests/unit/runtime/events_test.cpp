#include <gtest/gtest.h>

#include "djist/common/random.hpp"
#include "djist/solvers/registry.hpp"
#include "network_run.hpp"
#include "unit/scored_stream.hpp"

namespace djist::testing_runs {
namespace {

RunOptions without_rounds(const std::string& algorithm, std::uint64_t seed = 0) {
  RunOptions options = options_for(algorithm);
  options.schedule = Schedule::events;
  options.faults.seed = seed;
  return options;
}

/// Begins with the index that y names, and passes on each index that it hears of, one at a time and
/// after idle turns. A run that ends too early leaves some node without some index.
template <class Scalar>
class Gossip final : public Solver<Scalar> {
 public:
  Gossip(const LocalProblem<Scalar>& problem, const Place& /*place*/, const Settings& /*settings*/)
      : known_(problem.a->cols(), 0) {
    Index own = 0;
    problem.y.cwiseAbs().maxCoeff(&own);
    receive(0, {{own}, {}});
  }

  Protocol protocol() const override {
    return {.n = static_cast<Index>(known_.size()), .meaning = Protocol::Meaning::list};
  }
  Status advance(Outbox& outbox) override {
    if (!untold_.empty() && ++turns_ % (1 + untold_.back() % 4) == 0) {
      outbox.to_all.indices = {untold_.back()};
      untold_.pop_back();
    }
    return untold_.empty() ? Status::settled : Status::working;
  }
  void receive(int /*slot*/, const Message& message) override {
    for (const Index index : message.indices) {
      if (std::exchange(known_[index], 1) == 0) untold_.push_back(index);
    }
  }
  void drop_neighbour(int /*slot*/) override {}
  std::int64_t steps() const override { return turns_; }
  Snapshot snapshot(bool /*detailed*/) const override { return {}; }
  void transfer(Archive& archive) override { archive(known_, untold_, turns_); }
  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> estimate;
    estimate.coefficients.setZero(std::ssize(known_));
    estimate.support = known_;
    for (const Index index : indices_of(known_)) estimate.coefficients[index] = 1e-3;
    // So that nothing second-guesses it.
    estimate.unsure = true;
    return estimate;
  }

 private:
  Indicator known_;
  Indices untold_;
  std::int64_t turns_ = 0;
};

std::vector<NodeResult> gossip_on(const Graph& graph, RunOptions options) {
  [[maybe_unused]] static const bool registered =
      (register_algorithm(describe_algorithm<Gossip>("gossip", "passes indices on")), true);
  options.settings.algorithm = "gossip";
  const Matrix<double> identity = Matrix<double>::Identity(graph.nodes, graph.nodes);
  std::vector<Measurements> data(graph.nodes);
  for (int v = 0; v < graph.nodes; ++v) data[v] = {identity, Vector<double>(identity.col(v))};
  return solve_in_process(Topology(graph), std::move(data), options);
}

TEST(Events, TheRunEndsOnlyWhenAllNewsHasSpreadWhateverTheLinksDo) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Random random(seed, Purpose::other);
    const int nodes = 5 + static_cast<int>(seed % 7);
    const Graph graph = make_graph(seed % 2 == 0 ? "ring:2" : "ring:4", nodes, 0);
    std::vector<LinkState> rows;
    for (const auto& [u, v] : graph.edges) {
      // One link is dead, and the ring holds without it.
      const double delivery = rows.empty() ? 0 : std::min(0.5 + random.uniform(), 1.0);
      rows.push_back({u, v, 0, delivery, 0.05 * random.uniform()});
      rows.push_back({v, u, random.uniform(), 0.5 + 0.5 * random.uniform(), 0});
    }
    RunOptions options = without_rounds("dj-ep", seed);
    options.links = LinkTable(rows);
    options.timing.slow_node = static_cast<int>(seed % 5);
    std::size_t dropped = 0;
    for (const NodeResult& node : gossip_on(graph, options)) {
      EXPECT_EQ(std::ssize(node.solution.support), nodes) << seed;
      dropped += node.tally.dropped.size();
    }
    EXPECT_EQ(dropped, 2) << seed;
  }
}

TEST(Events, StoppingCostsANodeTheSameInAnySizeOfNetwork) {
  const auto bits_of_a_node = [](int nodes) {
    ProblemSpec spec = small_problem();
    spec.nodes = nodes;
    const Traffic traffic = NetworkRun(spec, without_rounds("dj-ep")).total.traffic;
    return static_cast<double>(traffic.total_bits) / nodes;
  };
  EXPECT_LT(bits_of_a_node(120), 1.25 * bits_of_a_node(8));
}

class WithoutRounds : public testing::TestWithParam<std::string> {};
INSTANTIATE_TEST_SUITE_P(Events, WithoutRounds, testing::Values("dj-ist", "dj-admm", "dj-ep"));

TEST_P(WithoutRounds, ASeedRepeatsARunAndLossDoesNotSpoilIt) {
  ProblemSpec spec = small_problem();
  spec.m = 16;
  RunOptions options = without_rounds(GetParam());
  options.faults.loss = 0.3;
  const NetworkRun first(spec, options);
  const NetworkRun again(spec, options);
  EXPECT_TRUE(first.total.converged());
  EXPECT_EQ(first.metrics.pesr, 1);
  EXPECT_EQ(again.signals(), first.signals());
  EXPECT_EQ(again.total.traffic, first.total.traffic);
  options.faults.seed = 1;
  EXPECT_NE(NetworkRun(spec, options).total.traffic, first.total.traffic);
}

TEST_P(WithoutRounds, TheBudgetHoldsAndASilentNodeIsDropped) {
  RunOptions options = without_rounds(GetParam());
  options.max_payload_bits = 150;
  options.faults = {.silent_node = 0, .silent_round = 1};
  const NetworkRun run(small_problem(), options);
  EXPECT_LE(run.total.traffic.payload_bits, 150);
  EXPECT_TRUE(run.total.budget_reached);
  EXPECT_EQ(run.nodes[1].tally.dropped, std::vector{0});
}

TEST(Events, AStreamLeavesOutANeighbourThatIsCutOffAndTakesItBack) {
  // Too few rows for a node alone, and a support that soon has nothing left of an old one.
  ProblemSpec spec{.nodes = 4,
                   .n = 30,
                   .m = 7,
                   .k = 3,
                   .seed = 1,
                   .amplitudes = Amplitudes::signs,
                   .windows = 120,
                   .drift = 0.3};
  spec.snr_db = 30;
  RunOptions options = without_rounds("dj-ep");
  options.timing.window_seconds = 1;
  std::vector<LinkState> rows;
  for (const int v : {1, 2, 3}) {
    rows.insert(rows.end(), {{0, v, 20, 0}, {v, 0, 20, 0}, {0, v, 60, 1}, {v, 0, 60, 1}});
  }
  options.links = LinkTable(rows);
  const testing_data::StreamRun run(spec, Topology(make_graph("complete", 4, 0)), options, 1);
  const auto exact = [&](int node, int first, int end) {
    const std::vector<Score>& scores = run.nodes[node].scores;
    return combine(std::vector(scores.begin() + first, scores.begin() + end)).pesr;
  };
  EXPECT_GT(exact(1, 25, 60), 0.85);
  EXPECT_LT(exact(0, 25, 60), exact(0, 80, 120));
  EXPECT_GT(run.metrics(80, 120).pesr, 0.95);
}

}  // namespace
}  // namespace djist::testing_runs
