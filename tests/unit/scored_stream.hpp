#pragma once

#include "djist/engine/network_solver.hpp"
#include "djist/problems/generator.hpp"
#include "djist/results/metrics.hpp"

namespace djist::testing_data {

/// One node of a generated stream, which keeps each window's score and cost.
class ScoredStream final : public Stream {
 public:
  ScoredStream(const ProblemSpec& spec, int node)
      : input(generate_stream(spec, node)), basis_(spec.basis) {}

  std::int64_t windows() const override { return input.windows; }
  AnyVector read(std::int64_t window) override { return input.read(window, 1).y; }
  void write(std::int64_t window, const Solution& solution, const Cost& cost) override {
    scores.push_back(score(solution, input.read(window, 1).truth.value_or(AnyVector()), basis_));
    costs.push_back(cost);
    signals.push_back(solution.signal);
  }

  io::NodeStream input;
  std::vector<Score> scores;
  std::vector<Cost> costs;
  std::vector<AnyVector> signals;

 private:
  Basis basis_;
};

/// A whole generated stream, solved in this process.
struct StreamRun {
  StreamRun(const ProblemSpec& spec, const Topology& topology, const RunOptions& options,
            Index batch) {
    std::vector<AnyOperator> a;
    std::vector<Stream*> streams;
    nodes.reserve(spec.nodes);
    for (int node = 0; node < spec.nodes; ++node) {
      streams.push_back(&nodes.emplace_back(spec, node));
      a.emplace_back(nodes.back().input.head.measurements.a);
    }
    InProcessSolver solver(topology, std::move(a), options);
    for (const NodeResult& result : solver.solve(streams, batch)) total.add(result.tally);
  }

  /// Of the windows from `first` up to `end`.
  Metrics metrics(std::int64_t first, std::int64_t end) const {
    std::vector<Score> scores;
    for (const ScoredStream& node : nodes) {
      scores.insert(scores.end(), node.scores.begin() + first, node.scores.begin() + end);
    }
    return combine(scores);
  }

  std::vector<ScoredStream> nodes;
  RunTally total;
};

}  // namespace djist::testing_data
