#include "djist/study/execution.hpp"

#include <map>

#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/memory.hpp"
#include "engine/identity.hpp"
#include "io/graph/graph_formats.hpp"
#include "runtime/rank_input.hpp"

namespace djist::study {
namespace {

/// The values that a trial holds at once, roughly.
double values_held(const Trial& trial) {
  const ProblemSpec& spec = trial.problem;
  const std::string& algorithm = trial.options.settings.algorithm;
  const double all_rows = 1.0 * spec.m * spec.nodes;
  double values = 2.0 * spec.n * spec.snapshots * spec.nodes;
  if (spec.matrix != MatrixKind::mask || algorithm == msbl_name) values += all_rows * spec.n;
  if (algorithm == somp_name) values += all_rows * spec.k;
  if (algorithm == msbl_name) {
    const double rows = spec.model == SignalModel::common ? all_rows : spec.m;
    values += 2 * rows * (rows + spec.n);
  }
  return values;
}

void check_room(const Communicator& ranks, const Trial& trial, Placement placement) {
  const int needed = ranks_needed(*trial.cell);
  require(placement != Placement::real_ranks || needed <= ranks.size(),
          "--real-ranks needs a rank for each of " + std::to_string(needed) +
              " nodes, but djist was started on " + std::to_string(ranks.size()));
  if (placement == Placement::real_ranks && needed > 1) return;
  const ProblemSpec& spec = trial.problem;
  const bool complex = spec.complex || spec.measure == Domain::fourier;
  if ((complex ? 16 : 8) * values_held(trial) < io::memory_limit_bytes()) return;
  const std::string cause =
      trial.cell->is_central()
          ? "the fusion centre's matrices would not fit in one host's memory"
          : "all nodes' matrices would not fit in one host's memory; try --real-ranks";
  throw InputError(cause + " (in the cell " + trial.name() + ")");
}

bool is_drawn_for_each_trial(const std::string& graph) { return graph.starts_with("regular:"); }

bool comes_from_a_file(const std::string& graph) {
  return graph != "complete" && graph != "none" && !graph.starts_with("ring:") &&
         !graph.starts_with("grid:");
}

/// Builds the graph and reads the links on rank 0, and returns them on all ranks.
ChosenGraph share_network(const Communicator& ranks, const Cell& cell, std::uint64_t seed) {
  ChosenGraph chosen;
  on_first_rank(ranks, [&] {
    chosen = {cell.graph, make_graph(cell.graph, cell.problem.nodes, seed,
                                     cell.data ? cell.data->ids : std::vector<std::string>())};
    if (const std::string& file = cell.links_file; !file.empty()) {
      chosen.add_links(file, io::read_perhaps_gzipped(file), cell.links_start_seconds,
                       cell.graph_is_named);
    }
    const Topology topology(chosen.graph);
    if (topology.components() > 1 && cell.graph != "none") {
      log::warn("--graph " + chosen.spec + " is disconnected: its " +
                std::to_string(topology.components()) + " parts each solve by themselves");
    }
  });
  return unpack<ChosenGraph>(ranks.broadcast(pack(std::move(chosen))));
}

void attach_graph(const Communicator& ranks, Cell& cell, std::uint64_t seed) {
  ChosenGraph chosen = share_network(ranks, cell, seed);
  cell.graph = chosen.spec;
  cell.options.links = chosen.links;
  std::string listed = chosen.links.empty() ? "" : pack(chosen.links);
  if (!is_drawn_for_each_trial(cell.graph)) {
    cell.topology = std::make_shared<const Topology>(Graph{cell.problem.nodes, chosen.graph.edges});
  }
  if (cell.topology && comes_from_a_file(cell.graph)) {
    for (const auto& [u, v] : cell.topology->graph().edges) {
      listed += std::to_string(u) + " " + std::to_string(v) + "\n";
    }
  } else if (listed.empty()) {
    return;
  }
  cell.graph_digest = std::to_string(checksum(std::as_bytes(std::span(listed))));
}

}  // namespace

void on_first_rank(const Communicator& ranks, const std::function<void()>& work) {
  std::string error;
  try {
    if (ranks.rank() == 0) work();
  } catch (const InputError& caught) {
    error = caught.what();
  }
  error = ranks.broadcast(error);
  if (!error.empty()) throw InputError(error);
}

std::vector<TrialId> remaining_trials(const Plan& plan, const Results& done, Part part) {
  std::vector<TrialId> remaining;
  for (std::int64_t matrix = 0; matrix < plan.matrices; ++matrix) {
    for (std::int64_t number = matrix; number < plan.trials; number += plan.matrices) {
      for (TrialId id = number; id < plan.size(); id += plan.trials) {
        if (part.holds(id) && !done.contains(id)) remaining.push_back(id);
      }
    }
  }
  return remaining;
}

void rehearse(const Communicator& ranks, const Plan& plan, const Execution& execution) {
  Plan brief = plan;
  brief.trials = brief.matrices = 1;
  on_first_rank(ranks, [&] {
    for (TrialId id = 0; id < brief.size(); ++id) {
      check_room(ranks, brief.trial(id), execution.placement);
    }
  });
  // The fusion centre takes any problem that is valid.
  std::erase_if(brief.cells, [](const Cell& cell) { return cell.is_central(); });
  for (Cell& cell : brief.cells) cell.options.settings.max_steps = 1;
  run_trials(ranks, brief, remaining_trials(brief, {}),
             {execution.placement, execution.stop_requested});
}

void attach_graphs(const Communicator& ranks, Plan& plan) {
  std::map<std::tuple<std::string, int, std::string>, const Cell*> first_users;
  for (Cell& cell : plan.cells) {
    if (cell.topology) continue;
    const auto [first, is_new] =
        first_users.try_emplace({cell.graph, cell.problem.nodes, cell.links_file}, &cell);
    if (is_new) {
      attach_graph(ranks, cell, plan.seed);
    } else {
      cell.graph = first->second->graph;
      cell.options.links = first->second->options.links;
      cell.topology = first->second->topology;
      cell.graph_digest = first->second->graph_digest;
    }
  }
}

}  // namespace djist::study
