// Solves many generated problems in one process and prints a line of JSON for each, with every
// node's posterior beside the truth. dj_ep_study.py turns these into the tables of docs/dj-ep.md.
//
//     recovery_trials '{"algorithm": "dj-ep", "m": 18, "trials": 250}'

#include <iostream>
#include <nlohmann/json.hpp>

#include "djist/engine/solve.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/metrics.hpp"

namespace {

using nlohmann::json;

djist::ProblemSpec problem_of(const json& request) {
  djist::ProblemSpec spec;
  spec.nodes = request.value("nodes", spec.nodes);
  spec.n = request.value("n", spec.n);
  spec.m = request.value("m", spec.m);
  spec.k = request.value("k", spec.k);
  if (request.contains("snr")) spec.snr_db = request["snr"].get<double>();
  spec.amplitudes = djist::parse_amplitudes(request.value("amplitudes", "gaussian"));
  spec.matrix = djist::parse_matrix_kind(request.value("matrix", "gaussian"));
  spec.snapshots = request.value("snapshots", 1);
  spec.complex = request.value("complex", false);
  spec.basis = djist::parse_basis(request.value("basis", "identity"));
  return spec;
}

djist::RunOptions options_of(const json& request, djist::Basis basis) {
  djist::RunOptions options;
  options.settings.algorithm = request.value("algorithm", "dj-ep");
  options.settings.basis = basis;
  options.settings.snapshots = request.value("snapshots", 1);
  options.settings.parameters = request.value("parameters", options.settings.parameters);
  if (request.contains("max_bits")) options.max_payload_bits = request["max_bits"].get<int>();
  return options;
}

std::vector<double> list_of(const djist::Vector<double>& values) {
  return {values.data(), values.data() + values.size()};
}

/// For signals that are sparse as they stand.
json posterior_of(const djist::Solution& solution, const djist::AnyVector& truth) {
  const auto exact = djist::to_complex(truth);
  return {{"probability", list_of(solution.probability)},
          {"deviation", list_of(solution.deviation)},
          {"size", list_of(exact.cwiseAbs())},
          {"error", list_of((djist::to_complex(solution.signal) - exact).cwiseAbs())}};
}

json run_trial(const json& request, std::uint64_t seed) {
  djist::ProblemSpec spec = problem_of(request);
  spec.seed = seed;
  std::vector<djist::Measurements> data;
  std::vector<djist::AnyVector> truths;
  for (int node = 0; node < spec.nodes; ++node) {
    djist::io::NodeData own = djist::generate_node(spec, node);
    data.push_back(std::move(own.measurements));
    truths.push_back(own.truth.value_or(djist::AnyVector()));
  }
  const djist::Topology topology(
      djist::make_graph(request.value("graph", djist::default_graph_spec), spec.nodes, seed));
  const auto results =
      djist::solve_in_process(topology, std::move(data), options_of(request, spec.basis));

  djist::RunTally tally;
  std::vector<djist::Score> scores;
  json nodes = json::array();
  for (int node = 0; node < spec.nodes; ++node) {
    const djist::NodeResult& result = results[node];
    tally.add(result.tally);
    const djist::Score score = djist::score(result.solution, truths[node], spec.basis);
    scores.push_back(score);
    nodes.push_back({{"unsure", result.solution.unsure},
                     {"support_size", result.solution.support.size()},
                     {"rse", std::pow(score.error_norm / score.truth_norm, 2)},
                     {"steps", result.tally.steps},
                     {"learned", result.solution.learned}});
    if (request.value("posterior", false)) {
      nodes.back().update(posterior_of(result.solution, truths[node]));
    }
  }
  const djist::Metrics metrics = djist::combine(scores);
  return {{"pesr", metrics.pesr},
          {"ase", metrics.ase},
          {"rse", metrics.rse},
          {"centred_error", metrics.centred_error},
          {"payload_bits", tally.traffic.payload_bits},
          {"total_bits", tally.traffic.total_bits},
          {"rounds", tally.rounds},
          {"converged", tally.converged()},
          {"nodes", nodes}};
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const json request = json::parse(argc == 2 ? argv[1] : "");
    const std::uint64_t first = request.value("seed", 0);
    for (int trial = 0; trial < request.value("trials", 1); ++trial) {
      std::cout << run_trial(request, first + trial) << '\n';
    }
  } catch (const std::exception& error) {
    std::cerr << "recovery_trials: " << error.what() << '\n';
    return 2;
  }
}
