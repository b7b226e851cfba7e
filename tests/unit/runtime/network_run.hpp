#pragma once

#include "djist/engine/solve.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/metrics.hpp"

namespace djist::testing_runs {

/// Small enough for an unoptimised build with sanitizers.
inline ProblemSpec small_problem(std::uint64_t seed = 1) {
  return {.nodes = 6, .n = 24, .m = 12, .k = 3, .seed = seed, .amplitudes = Amplitudes::signs};
}

inline std::vector<Measurements> data_of(const ProblemSpec& spec) {
  std::vector<Measurements> data;
  data.reserve(spec.nodes);
  for (int v = 0; v < spec.nodes; ++v) data.push_back(generate_node(spec, v).measurements);
  return data;
}

inline RunOptions options_for(const std::string& algorithm, Index sparsity = 3) {
  RunOptions options;
  options.settings.algorithm = algorithm;
  if (algorithm.starts_with("dc-omp")) options.settings.parameters["sparsity"] = sparsity;
  return options;
}

struct NetworkRun {
  NetworkRun(const ProblemSpec& spec, const RunOptions& options, const Graph& graph,
             std::vector<Measurements> data)
      : nodes(solve_in_process(Topology(graph), std::move(data), options)) {
    std::vector<Score> scores;
    for (int v = 0; v < spec.nodes; ++v) {
      total.add(nodes[v].tally);
      const auto truth = generate_node(spec, v).truth;
      if (truth && nodes[v].tally.outcome != Outcome::silenced) {
        scores.push_back(score(nodes[v].solution, *truth, spec.basis));
      }
    }
    metrics = combine(scores);
  }
  NetworkRun(const ProblemSpec& spec, const RunOptions& options, const Graph& graph)
      : NetworkRun(spec, options, graph, data_of(spec)) {}
  NetworkRun(const ProblemSpec& spec, const RunOptions& options)
      : NetworkRun(spec, options, make_graph("ring:2", spec.nodes, 0)) {}

  /// All nodes' signals, end to end.
  std::vector<Complex> signals() const {
    std::vector<Complex> all;
    for (const NodeResult& node : nodes) {
      const Vector<Complex> signal = to_complex(node.solution.signal);
      all.insert(all.end(), signal.data(), signal.data() + signal.size());
    }
    return all;
  }

  std::vector<NodeResult> nodes;
  RunTally total;
  Metrics metrics;
};

}  // namespace djist::testing_runs
