#include "djist/study/execution.hpp"

#include "djist/io/memory.hpp"
#include "study/yardsticks.hpp"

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
  if (placement == Placement::real_ranks && needed > ranks.size()) {
    throw InputError("--real-ranks needs a rank for each of " + std::to_string(needed) +
                     " nodes, but djist was started on " + std::to_string(ranks.size()));
  }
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

}  // namespace djist::study
