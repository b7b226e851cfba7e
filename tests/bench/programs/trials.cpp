// Solves problems with all nodes in this process, and prints a line of JSON for each. It serves
// where `djist sweep` cannot: for problem folders, streams, each node's own output, processor time
// and changed constants.
//
//     trials '{"m": 14, "trials": 100, "tuning": {"announcer.hysteresis": 0}}'
//
// Keys are flags of `djist run` with `_` for `-`, and these:
//   trials     how many problems to generate, with seeds from `seed`
//   folder     a problem folder of `nodes` nodes to solve instead
//   tuning     DJ-EP's constants to change
//   stacked    solve at a fusion centre, under `model`
//   posterior  also print each node's probabilities and deviations beside the truth
//   signals    also print each node's signal

#include <iostream>
#include <nlohmann/json.hpp>

#include "ablated.hpp"
#include "djist/engine/network_solver.hpp"
#include "djist/engine/solve.hpp"
#include "djist/io/memory.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/metrics.hpp"
#include "stacked.hpp"
#include "timing.hpp"

namespace djist::bench {
namespace {

using nlohmann::json;

ProblemSpec problem_of(const json& request) {
  ProblemSpec spec;
  spec.nodes = request.value("nodes", spec.nodes);
  spec.n = request.value("n", spec.n);
  spec.m = request.value("m", spec.m);
  spec.k = request.value("k", spec.k);
  spec.seed = request.value("seed", spec.seed);
  if (request.contains("snr")) spec.snr_db = request["snr"].get<double>();
  spec.amplitudes = parse_amplitudes(request.value("amplitudes", "gaussian"));
  spec.matrix = parse_matrix_kind(request.value("matrix", "gaussian"));
  spec.basis = parse_basis(request.value("basis", "identity"));
  spec.model = parse_signal_model(request.value("model", "support"));
  if (request.contains("windows")) spec.windows = request["windows"].get<int>();
  if (request.contains("jump")) spec.jump = request["jump"].get<int>();
  spec.drift = request.value("drift", spec.drift);
  return spec;
}

RunOptions options_of(const json& request, const ProblemSpec& spec) {
  RunOptions options;
  Settings& settings = options.settings;
  settings.algorithm = request.contains("tuning") ? register_ablated_dj_ep(request["tuning"])
                                                  : request.value("algorithm", "dj-ep");
  settings.basis = spec.basis;
  settings.model = spec.model;
  settings.measure = parse_domain(request.value("measure", "signal"));
  settings.share = parse_sharing(request.value("share", "indices"));
  settings.max_steps = request.value("max_steps", settings.max_steps);
  settings.stream = request.value("stream", false);
  return options;
}

std::vector<double> list_of(const Vector<double>& values) {
  return {values.data(), values.data() + values.size()};
}

/// Turns the solutions of one run into its line of output.
class Record {
 public:
  Record(const json& request, Basis basis)
      : posterior_(request.value("posterior", false)),
        signals_(request.value("signals", false)),
        basis_(basis) {}

  /// Takes one node's solution, or in a stream one window of it.
  void add(const Solution& solution, const std::optional<AnyVector>& truth) {
    json own{{"unsure", solution.unsure}};
    if (truth) {
      const Score& scored = scores_.emplace_back(score(solution, *truth, basis_));
      own["rse"] = std::pow(scored.error_norm / scored.truth_norm, 2);
      own["exact"] = scored.support_errors == 0;
    }
    if (truth && posterior_) {
      own["probability"] = list_of(solution.probability);
      own["deviation"] = list_of(solution.deviation);
      own["size"] = list_of(to_complex(*truth).cwiseAbs());
      own["error"] = list_of((to_complex(solution.signal) - to_complex(*truth)).cwiseAbs());
    }
    if (signals_) {
      own["real"] = list_of(to_complex(solution.signal).real());
      own["imaginary"] = list_of(to_complex(solution.signal).imag());
    }
    solutions_.push_back(std::move(own));
  }

  json finish(const std::vector<NodeResult>& results, double seconds) const {
    RunTally tally;
    for (const NodeResult& result : results) tally.add(result.tally);
    json line{{"payload_bits", tally.traffic.payload_bits},
              {"total_bits", tally.traffic.total_bits},
              {"rounds", tally.rounds},
              {"steps", tally.steps},
              {"seconds", seconds},
              {"solutions", solutions_}};
    if (!scores_.empty()) {
      line["pesr"] = combine(scores_).pesr;
      line["rse"] = combine(scores_).rse;
    }
    return line;
  }

 private:
  bool posterior_;
  bool signals_;
  Basis basis_;
  std::vector<Score> scores_;
  json solutions_ = json::array();
};

struct KeptStream final : Stream {
  explicit KeptStream(io::NodeStream source) : input(std::move(source)) {}

  std::int64_t windows() const override { return input.windows; }
  AnyVector read(std::int64_t window) override { return input.read(window, 1).y; }
  void write(std::int64_t /*window*/, const Solution& solution, const Cost& /*cost*/) override {
    solutions.push_back(solution);
  }

  io::NodeStream input;
  std::vector<Solution> solutions;
};

/// Its solutions are listed node by node, and within a node window by window.
json run_stream(const json& request, const ProblemSpec& spec, const Topology& topology,
                const RunOptions& options) {
  const std::string folder = request.value("folder", "");
  std::vector<KeptStream> nodes;
  std::vector<Stream*> streams;
  std::vector<AnyOperator> a;
  nodes.reserve(spec.nodes);
  for (int v = 0; v < spec.nodes; ++v) {
    streams.push_back(&nodes.emplace_back(folder.empty() ? generate_stream(spec, v)
                                                         : io::open_stream(folder, v)));
    a.emplace_back(nodes.back().input.head.measurements.a);
  }
  std::vector<NodeResult> results;
  const double seconds = seconds_of([&] {
    results = InProcessSolver(topology, a, options).solve(streams, request.value("batch", 1));
  });
  Record record(request, spec.basis);
  for (const KeptStream& node : nodes) {
    for (std::int64_t window = 0; window < node.windows(); ++window) {
      record.add(node.solutions[window], node.input.read(window, 1).truth);
    }
  }
  return record.finish(results, seconds);
}

json run_stacked(const std::vector<io::NodeData>& nodes, SignalModel model) {
  const Matrix<double> x = solve_stacked(nodes, model);
  Matrix<double> truth(x.rows(), x.cols());
  for (Eigen::Index v = 0; v < x.cols(); ++v) {
    truth.col(v) = std::get<Vector<double>>(nodes[v].truth.value_or(AnyVector()));
  }
  return {{"rse", (x - truth).squaredNorm() / truth.squaredNorm()}};
}

json run_trial(const json& request, const ProblemSpec& spec, RunOptions options) {
  const Topology topology(
      make_graph(request.value("graph", default_graph_spec), spec.nodes, spec.seed));
  if (options.settings.stream) return run_stream(request, spec, topology, options);

  const std::int64_t memory_before = io::peak_memory_bytes();
  const std::string folder = request.value("folder", "");
  std::vector<io::NodeData> nodes;
  nodes.reserve(spec.nodes);
  for (int v = 0; v < spec.nodes; ++v) {
    nodes.push_back(folder.empty() ? generate_node(spec, v) : io::read_node(folder, v));
  }
  if (request.value("stacked", false)) return run_stacked(nodes, spec.model);

  options.settings.image = nodes[0].image;
  std::vector<Measurements> data;
  data.reserve(spec.nodes);
  for (io::NodeData& node : nodes) data.push_back(std::move(node.measurements));
  std::vector<NodeResult> results;
  const double seconds =
      seconds_of([&] { results = solve_in_process(topology, std::move(data), options); });
  const std::int64_t memory = io::peak_memory_bytes() - memory_before;

  Record record(request, spec.basis);
  for (int v = 0; v < spec.nodes; ++v) record.add(results[v].solution, nodes[v].truth);
  json line = record.finish(results, seconds);
  line["diameter"] = topology.diameter(0);
  // The peak never falls, so only the first trial's means anything.
  line["memory_bytes"] = memory;
  return line;
}

void run(const json& request) {
  ProblemSpec spec = problem_of(request);
  const RunOptions options = options_of(request, spec);
  for (int trial = 0; trial < request.value("trials", 1); ++trial, ++spec.seed) {
    std::cout << run_trial(request, spec, options) << '\n';
  }
}

}  // namespace
}  // namespace djist::bench

int main(int argc, char** argv) {
  try {
    djist::bench::run(nlohmann::json::parse(argc == 2 ? argv[1] : ""));
  } catch (const std::exception& error) {
    std::cerr << "trials: " << error.what() << '\n';
    return 2;
  }
}
