#include "djist/study/trial.hpp"

#include <chrono>
#include <numeric>

#include "djist/engine/solve.hpp"
#include "djist/results/summary.hpp"
#include "study/yardsticks.hpp"

namespace djist::study {
namespace {

std::shared_ptr<const Topology> topology_of(const Trial& trial) {
  if (trial.cell->options.settings.algorithm == lone_name) {
    return std::make_shared<const Topology>(Graph{trial.problem.nodes});
  }
  if (trial.cell->topology) return trial.cell->topology;
  return std::make_shared<const Topology>(
      make_graph(trial.cell->graph, trial.problem.nodes, trial.problem.seed));
}

/// Both placements end here, so that they add up their nodes alike.
std::optional<TrialResult> add_up_nodes(const Summary& summary, const Cell& cell) {
  TrialResult result;
  RunTally total;
  std::vector<Score> scores;
  for (const NodeSummary& node : summary.nodes) {
    total.add(node.tally);
    if (node.score && node.tally.outcome != Outcome::silenced) scores.push_back(*node.score);
    if (const auto found = node.learned.find("max_returns"); found != node.learned.end()) {
      result.set(Measure::max_returns, std::fmax(result[Measure::max_returns], found->second));
    }
  }
  if (total.outcome == Outcome::interrupted) return std::nullopt;
  result.set(Measure::converged, total.converged());
  result.set(Measure::steps, total.steps);
  result.set(Measure::rounds, total.rounds);
  result.set(Measure::payload_bits, total.traffic.payload_bits);
  result.set(Measure::framing_bits, total.traffic.framing_bits());
  result.set(Measure::control_bits, total.traffic.control_bits);
  result.set(Measure::total_bits, total.traffic.total_bits);
  result.set(Measure::messages, total.traffic.messages);
  result.set(Measure::seconds, std::round(total.seconds * 1e6) / 1e6);
  if (!cell.is_central()) {
    const std::vector<double> joules = summary.joules_by_node({});
    result.set(Measure::finish_seconds, std::round(total.finish_seconds * 1e6) / 1e6);
    result.set(Measure::node_joules,
               std::reduce(joules.begin(), joules.end()) / static_cast<double>(joules.size()));
    result.set(Measure::busiest_joules, std::ranges::max(joules));
  }
  const Metrics metrics = combine(scores);
  result.set(Measure::ase, metrics.ase);
  result.set(Measure::pesr, metrics.pesr);
  result.set(Measure::rse, metrics.rse);
  result.set(Measure::detection_rate, metrics.detection_rate.value_or(std::nan("")));
  result.set(Measure::false_alarm_rate, metrics.false_alarm_rate.value_or(std::nan("")));
  result.set(Measure::ase_after_vote, metrics.ase_after_vote.value_or(std::nan("")));
  result.set(Measure::pesr_after_vote, metrics.pesr_after_vote.value_or(std::nan("")));
  return result;
}

std::int64_t charge_for(const Measurements& data, const ProblemSpec& spec) {
  if (spec.matrix != MatrixKind::mask) return shipping_charge_bits(data);
  // A mask travels as one bit for each sample.
  return spec.n + shipping_charge_bits({Matrix<double>(), data.y});
}

std::vector<NodeResult> solve_centrally(std::vector<Measurements> data, const Trial& trial,
                                        const std::function<bool()>& stop_requested) {
  const ProblemSpec& spec = trial.problem;
  std::vector<NodeResult> nodes(data.size());
  for (int node = 0; node < spec.nodes; ++node) {
    const std::int64_t bits = charge_for(data[node], spec);
    nodes[node].tally.links.push_back({node, spec.nodes, {bits, 0, bits, 1}});
  }
  const auto start = std::chrono::steady_clock::now();
  // The exact norms of an operator's columns take a product for each row.
  const bool find_columns = 1.0 * spec.m * spec.n <= 0x1p26;
  PooledData pooled{
      std::move(data), {spec.basis, spec.measure, spec.image, find_columns}, spec.snapshots};
  const bool common = spec.model == SignalModel::common;
  if (common) pooled.stack();
  const CentralResult result = trial.options.settings.algorithm == somp_name
                                   ? run_somp(std::move(pooled), spec.k, stop_requested)
                                   : run_msbl(std::move(pooled), stop_requested);
  if (result.solutions.empty()) return {};
  const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
  for (int node = 0; node < spec.nodes; ++node) {
    nodes[node].solution = result.solutions[common ? 0 : node];
    nodes[node].tally.outcome = result.converged ? Outcome::converged : Outcome::step_limit;
    nodes[node].tally.steps = result.steps;
    nodes[node].tally.rounds = 1;
    nodes[node].tally.seconds = taken.count();
  }
  return nodes;
}

}  // namespace

std::optional<TrialResult> run_trial(const Trial& trial,
                                     const std::function<bool()>& stop_requested) {
  std::vector<Measurements> data;
  std::vector<AnyVector> truths;
  for (int node = 0; node < trial.problem.nodes; ++node) {
    if (stop_requested && stop_requested()) return std::nullopt;
    io::NodeData generated = generate_node(trial.problem, node);
    data.push_back(std::move(generated.measurements));
    truths.push_back(std::move(generated.truth).value_or(AnyVector()));
  }
  std::vector<NodeResult> solved =
      trial.cell->is_central()
          ? solve_centrally(std::move(data), trial, stop_requested)
          : solve_in_process(*topology_of(trial), std::move(data), trial.options, stop_requested);
  if (solved.empty()) return std::nullopt;
  Summary summary;
  std::vector<NodeSummary>& nodes = summary.nodes;
  nodes.resize(solved.size());
  for (std::size_t node = 0; node < nodes.size(); ++node) {
    nodes[node].score = score(solved[node].solution, truths[node], trial.problem.basis);
    nodes[node].tally = std::move(solved[node].tally);
    nodes[node].learned = std::move(solved[node].solution.learned);
  }
  return add_up_nodes(summary, *trial.cell);
}

int ranks_needed(const Cell& cell) { return cell.is_central() ? 1 : cell.problem.nodes; }

std::optional<TrialResult> run_trial_on(const Communicator& ranks, const Trial& trial,
                                        const std::function<bool()>& stop_requested) {
  if (trial.cell->is_central()) return run_trial(trial, stop_requested);
  io::NodeData data;
  ranks.together([&] { data = generate_node(trial.problem, ranks.rank()); });
  RunControl control;
  control.stop_requested = stop_requested;
  const NodeResult result =
      solve(ranks, *topology_of(trial), std::move(data.measurements), trial.options, control);
  const Summary summary = Summary::gather(
      ranks, result, trial.problem.m,
      score(result.solution, data.truth.value_or(AnyVector()), trial.problem.basis));
  if (ranks.rank() != 0) return std::nullopt;
  return add_up_nodes(summary, *trial.cell);
}

}  // namespace djist::study
