#include "djist/study/trial.hpp"

#include <numeric>

#include "djist/results/summary.hpp"
#include "runtime/validation.hpp"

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
  const RunTally& total = summary.total;
  for (const NodeSummary& node : summary.nodes) {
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
  const Metrics metrics = summary.metrics.value_or(Metrics());
  result.set(Measure::ase, metrics.ase);
  result.set(Measure::pesr, metrics.pesr);
  result.set(Measure::rse, metrics.rse);
  result.set(Measure::error, metrics.centred_error);
  result.set(Measure::detection_rate, metrics.detection_rate.value_or(std::nan("")));
  result.set(Measure::false_alarm_rate, metrics.false_alarm_rate.value_or(std::nan("")));
  result.set(Measure::ase_after_vote, metrics.ase_after_vote.value_or(std::nan("")));
  result.set(Measure::pesr_after_vote, metrics.pesr_after_vote.value_or(std::nan("")));
  return result;
}

/// With the nodes that `ranks` holds. The result is on rank 0 only.
std::optional<TrialResult> run_held(const Communicator& ranks, const Trial& trial,
                                    const std::function<bool()>& stop_requested) {
  std::vector<NodeProblem> problems;
  std::vector<AnyVector> truths;
  std::vector<Index> rows;
  // A trial in one process is dropped at once, and one on ranks at a ballot.
  struct Abandoned {};
  const auto abandon_if_asked = [&] {
    if (!ranks.uses_mpi() && stop_requested && stop_requested()) throw Abandoned();
  };
  std::vector<NodeResult> solved;
  try {
    ranks.for_each_node([&](int place) {
      abandon_if_asked();
      const auto& own = trial.cell->data;
      io::NodeData data = own ? own->node(trial.problem, ranks.rank() + place)
                              : generate_node(trial.problem, ranks.rank() + place);
      if (!data.truth) throw InputError("it has no truth, and a sweep needs one to score");
      rows.push_back(static_cast<Index>(rows_of(data.measurements.a)));
      problems.push_back({std::move(data.measurements.a), std::move(data.measurements.y)});
      truths.push_back(*std::move(data.truth));
    });
    RunRequest request;
    request.options = trial.options;
    solved =
        solve_and_validate(ranks, *topology_of(trial), std::move(problems), request,
                           {.stop_requested = stop_requested, .before_turn = abandon_if_asked});
  } catch (const Abandoned&) {
    return std::nullopt;
  }
  std::vector<std::optional<Score>> scores(solved.size());
  for (int place = 0; place < ranks.held(); ++place)
    scores[place] = score(solved[place].solution, truths[place], trial.problem.basis);
  const Summary summary = Summary::gather(ranks, solved, rows, scores);
  return ranks.rank() == 0 ? add_up_nodes(summary, *trial.cell) : std::nullopt;
}

}  // namespace

std::optional<TrialResult> run_trial(const Trial& trial,
                                     const std::function<bool()>& stop_requested) {
  return run_held(Communicator::in_process(trial.problem.nodes), trial, stop_requested);
}

int ranks_needed(const Cell& cell) { return cell.is_central() ? 1 : cell.problem.nodes; }

std::optional<TrialResult> run_trial_on(const Communicator& ranks, const Trial& trial,
                                        const std::function<bool()>& stop_requested) {
  return trial.cell->is_central() ? run_trial(trial, stop_requested)
                                  : run_held(ranks, trial, stop_requested);
}

}  // namespace djist::study
