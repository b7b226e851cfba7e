// Solves generated problems with DJ-EP, with some of its constants changed. Each line of input is a
// JSON request, and gets a line of means. ablation.py makes a table of them.
//
//     echo '{"m": 14, "trials": 100, "tuning": {"hysteresis": 0}}' | ablation

#include <ctime>
#include <iostream>
#include <nlohmann/json.hpp>

#include "djist/engine/solve.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/metrics.hpp"
#include "djist/solvers/registry.hpp"
#include "solvers/ep/dj_ep.hpp"
#include "unit/scored_stream.hpp"

namespace {

using djist::ep::Tuning;
using nlohmann::json;

#define CONSTANT(name) \
  { #name, &Tuning::name }
const std::map<std::string, double Tuning::*> constants{CONSTANT(steps_per_round),
                                                        CONSTANT(mean_step),
                                                        CONSTANT(variance_step),
                                                        CONSTANT(surge_share),
                                                        CONSTANT(noise_per_surge),
                                                        CONSTANT(widest_site),
                                                        CONSTANT(tolerance),
                                                        CONSTANT(cavity_inflation),
                                                        CONSTANT(noise_tolerance),
                                                        CONSTANT(answer_memory),
                                                        CONSTANT(initial_noise_share),
                                                        CONSTANT(search_noise_rate),
                                                        CONSTANT(refine_noise_rate),
                                                        CONSTANT(noise_pseudo_count),
                                                        CONSTANT(tail_weight),
                                                        CONSTANT(slab_pseudo_count),
                                                        CONSTANT(least_slab_over_noise),
                                                        CONSTANT(initial_support_share),
                                                        CONSTANT(largest_support_share),
                                                        CONSTANT(unfound_share),
                                                        CONSTANT(log_odds_per_doubling),
                                                        CONSTANT(vote_pseudo_count),
                                                        CONSTANT(hysteresis),
                                                        CONSTANT(widening_per_round),
                                                        CONSTANT(most_from_votes),
                                                        CONSTANT(least_news_share),
                                                        CONSTANT(refine_agreement),
                                                        CONSTANT(rounds_per_attempt),
                                                        CONSTANT(most_restarts),
                                                        CONSTANT(offset_per_restart),
                                                        CONSTANT(convincing_spare),
                                                        CONSTANT(crowded_share),
                                                        CONSTANT(crowded_agreement),
                                                        CONSTANT(unexplained_share),
                                                        CONSTANT(search_factor),
                                                        CONSTANT(tracking_noise_factor),
                                                        CONSTANT(persistence)};

/// The bits and rounds are means for a window.
json run_stream(const json& request, djist::ProblemSpec spec, const djist::Topology& topology,
                const djist::RunOptions& options) {
  const int windows = request["windows"];
  spec.windows = windows;
  spec.drift = request.value("drift", 0.0);
  spec.seed = request.value("seed", 0);
  if (request.contains("jump")) spec.jump = request["jump"].get<int>();
  const std::clock_t start = std::clock();
  const djist::testing_data::StreamRun run(spec, topology, options, request.value("batch", 1));
  const djist::Metrics metrics = run.metrics(0, windows);
  json means{{"pesr", metrics.pesr},
             {"rse", metrics.rse},
             {"bits", static_cast<double>(run.total.traffic.payload_bits) / windows},
             {"total_bits", static_cast<double>(run.total.traffic.total_bits) / windows},
             {"rounds", static_cast<double>(run.total.rounds) / windows},
             {"seconds", static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC}};
  for (int later = 0; spec.jump && later < 4; ++later) {
    const std::int64_t window = *spec.jump + later;
    means["pesr_at_jump_plus_" + std::to_string(later)] = run.metrics(window, window + 1).pesr;
  }
  return means;
}

json run(const json& request) {
  djist::ProblemSpec spec;
  spec.nodes = request.value("nodes", spec.nodes);
  spec.n = request.value("n", spec.n);
  spec.m = request.value("m", spec.m);
  spec.k = request.value("k", spec.k);
  if (request.contains("snr")) spec.snr_db = request["snr"].get<double>();
  spec.amplitudes = djist::parse_amplitudes(request.value("amplitudes", "gaussian"));
  spec.matrix = djist::parse_matrix_kind(request.value("matrix", "gaussian"));
  spec.basis = djist::parse_basis(request.value("basis", "identity"));
  spec.snapshots = request.value("snapshots", 1);
  djist::RunOptions options;
  options.settings.snapshots = spec.snapshots;
  options.settings.algorithm = request.value("algorithm", "dj-ep-ablated");
  options.settings.basis = spec.basis;
  options.settings.linear_stage = djist::parse_linear_stage(request.value("stage", "auto"));
  const djist::Topology topology(
      djist::make_graph(request.value("graph", djist::default_graph_spec), spec.nodes, 0));

  if (request.contains("windows")) return run_stream(request, spec, topology, options);
  const int trials = request.value("trials", 1);
  std::map<std::string, double> means;
  for (int trial = 0; trial < trials; ++trial) {
    spec.seed = request.value("seed", 0) + trial;
    std::vector<djist::Measurements> data;
    std::vector<djist::AnyVector> truths;
    for (int node = 0; node < spec.nodes; ++node) {
      djist::io::NodeData own = djist::generate_node(spec, node);
      data.push_back(std::move(own.measurements));
      truths.push_back(own.truth.value_or(djist::AnyVector()));
    }
    const std::clock_t start = std::clock();
    const auto results = djist::solve_in_process(topology, std::move(data), options);
    means["seconds"] += static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / trials;
    djist::RunTally tally;
    std::vector<djist::Score> scores;
    for (int node = 0; node < spec.nodes; ++node) {
      tally.add(results[node].tally);
      scores.push_back(djist::score(results[node].solution, truths[node], spec.basis));
    }
    const djist::Metrics metrics = djist::combine(scores);
    means["pesr"] += metrics.pesr / trials;
    means["ase"] += metrics.ase / trials;
    means["rse"] += metrics.rse / trials;
    means["bits"] += static_cast<double>(tally.traffic.payload_bits) / trials;
    means["rounds"] += static_cast<double>(tally.rounds) / trials;
    means["steps"] += static_cast<double>(tally.steps) / trials;
  }
  return means;
}

}  // namespace

int main() {
  try {
    json changes;
    const auto make = [&changes]<class Scalar>(const djist::LocalProblem<Scalar>& problem,
                                               const djist::Place& place,
                                               const djist::Settings& settings) {
      return djist::ep::make_dj_ep(problem, place, settings, [&changes](Tuning& tuning) {
        for (const auto& change : changes.items()) {
          tuning.*constants.at(change.key()) = change.value();
        }
      });
    };
    djist::Algorithm ablated = djist::find_algorithm("dj-ep");
    ablated.name = "dj-ep-ablated";
    ablated.make_real = make;
    ablated.make_complex = make;
    djist::register_algorithm(ablated);
    for (std::string line; std::getline(std::cin, line);) {
      const json request = json::parse(line);
      changes = request.value("tuning", json::object());
      std::cout << run(request) << std::endl;
    }
  } catch (const std::exception& error) {
    std::cerr << "ablation: " << error.what() << '\n';
    return 2;
  }
}
