// Times solves on one core, in one process. bench.py runs it and forms the ratios.
//
//   solve_bench solve|versus ALGORITHM paper|default GRAPH NODES M N K SEEDS MAX_STEPS
//   solve_bench bandwidth M N
//
// `solve` prints one JSON line for each seed; `versus` adds the OpenBLAS baseline to it.

#include <cblas.h>

#include <cstdio>
#include <ctime>
#include <string>

#include "djist/io/memory.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/metrics.hpp"
#include "gemv_baseline.hpp"

namespace djist::bench {
namespace {

/// Processor time, which another busy process disturbs less than it does the wall clock.
template <class Work>
double seconds_of(Work&& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

std::vector<Measurements> measurements_of(const ProblemSpec& spec) {
  std::vector<Measurements> data;
  data.reserve(spec.nodes);
  for (int v = 0; v < spec.nodes; ++v) data.push_back(generate_node(spec, v).measurements);
  return data;
}

void print_baseline(const ProblemSpec& spec, const Topology& topology,
                    const std::vector<NodeResult>& tuned, bool paper_preset) {
  auto data = measurements_of(spec);
  BaselineResult plain;
  const double seconds =
      seconds_of([&] { plain = solve_with_gemv(topology, std::move(data), tuned, paper_preset); });
  double difference = 0;
  for (int v = 0; v < spec.nodes; ++v) {
    const auto& signal = std::get<Vector<double>>(tuned[v].solution.signal);
    difference = std::max(difference, (signal - plain.signals[v]).norm() / signal.norm());
  }
  std::printf(R"(, "baseline_seconds": %g, "baseline_node_steps": %lld, "difference": %g)", seconds,
              static_cast<long long>(plain.node_steps), difference);
}

void time_one(const ProblemSpec& spec, const std::string& graph, const RunOptions& options,
              bool versus) {
  const std::int64_t memory_before = io::peak_memory_bytes();
  const Topology topology(make_graph(graph, spec.nodes, spec.seed));
  auto data = measurements_of(spec);
  std::vector<NodeResult> results;
  const double seconds =
      seconds_of([&] { results = solve_in_process(topology, std::move(data), options); });

  RunTally total;
  std::vector<Score> scores;
  double node_steps = 0;
  double columns_read = 0;
  for (int v = 0; v < spec.nodes; ++v) {
    const Solution& solution = results[v].solution;
    total.add(results[v].tally);
    node_steps += static_cast<double>(results[v].tally.steps);
    if (solution.learned.contains("columns_read"))
      columns_read += solution.learned.at("columns_read");
    if (const auto truth = generate_node(spec, v).truth) {
      scores.push_back(score(solution, *truth, Basis::identity));
    }
  }
  std::printf(R"({"seconds": %g, "node_steps": %.0f, "columns_read": %.0f, "rounds": %lld, )"
              R"("payload_bits": %lld, "total_bits": %lld, "pesr": %g, "rse": %g, "diameter": %d)",
              seconds, node_steps, columns_read, static_cast<long long>(total.rounds),
              static_cast<long long>(total.traffic.payload_bits),
              static_cast<long long>(total.traffic.total_bits), combine(scores).pesr,
              combine(scores).rse, topology.diameter(0));
  std::printf(R"(, "memory_bytes": %lld)",
              static_cast<long long>(io::peak_memory_bytes() - memory_before));
  if (versus) print_baseline(spec, topology, results, options.settings.paper_preset);
  std::puts("}");
}

/// The best rate at which one core reads a matrix: as one stream, or as the several of a gemv.
void print_bandwidth(int rows, int columns) {
  const Matrix<double> block = Matrix<double>::Ones(rows, columns);
  Vector<double> products(columns);
  // A small matrix is read many times over, for the clock's sake.
  const int readings = std::max(1, 20'000'000 / (rows * columns));
  double best = 1e9;
  const auto time_best = [&](const auto& read) {
    best = std::min(best, seconds_of([&] {
                      for (int reading = 0; reading < readings; ++reading) read();
                    }));
  };
  for (int pass = 0; pass < 5; ++pass) {
    time_best([&] { products[0] = cblas_ddot(rows * columns, block.data(), 1, block.data(), 1); });
    time_best([&] {
      cblas_dgemv(CblasColMajor, CblasTrans, rows, columns, 1, block.data(), rows, block.data(), 1,
                  0, products.data(), 1);
    });
  }
  std::printf("{\"bytes_per_second\": %g}\n",
              8.0 * static_cast<double>(block.size()) * readings / best);
}

int run(const std::vector<std::string>& words) {
  openblas_set_num_threads(1);
  if (words.size() == 3 && words[0] == "bandwidth") {
    print_bandwidth(std::stoi(words[1]), std::stoi(words[2]));
    return 0;
  }
  if (words.size() != 10) throw InputError("see the head of solve_bench.cpp for the arguments");
  RunOptions options;
  options.settings.algorithm = words[1];
  options.settings.paper_preset = words[2] == "paper";
  options.settings.max_steps = std::stoll(words[9]);
  ProblemSpec spec{.nodes = std::stoi(words[4]),
                   .n = std::stoi(words[6]),
                   .m = std::stoi(words[5]),
                   .k = std::stoi(words[7])};
  for (; spec.seed < std::stoull(words[8]); ++spec.seed) {
    time_one(spec, words[3], options, words[0] == "versus");
  }
  return 0;
}

}  // namespace
}  // namespace djist::bench

int main(int argc, char** argv) {
  try {
    return djist::bench::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "solve_bench: %s\n", error.what());
    return 2;
  }
}
