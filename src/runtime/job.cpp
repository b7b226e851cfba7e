#include "djist/runtime/job.hpp"

#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/engine/solve.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/result_folder.hpp"
#include "runtime/rank_input.hpp"

namespace djist {

JobResult run_job(const Communicator& ranks, Job job) {
  RunRequest& request = job.request;
  Settings& settings = request.options.settings;
  request.generated.basis = settings.basis;
  request.generated.measure = settings.measure;
  request.generated.model = settings.model;
  check_rank_count(ranks, request);
  validate(request.options, ranks.size());
  io::NodeData data = load_node(ranks, request);
  agree_on_layout(ranks, data, settings);
  Topology topology = share_topology(ranks, request);

  std::optional<CheckpointOptions>& checkpoints = job.control.checkpoints;
  if (!request.checkpoint_folder.empty()) {
    checkpoints = checkpoints.value_or(CheckpointOptions());
    checkpoints->folder = request.checkpoint_folder;
    checkpoints->overwrite = job.overwrite;
  }
  std::optional<ResultFolder> folder;
  if (!job.out.empty()) {
    const bool resumes = checkpoints && checkpoints->resume;
    folder.emplace(ranks, job.out,
                   ResultFolder::Policy{job.overwrite,
                                        resumes ? request.checkpoint_folder : "",
                                        job.format,
                                        {file_of_graph(request.graph_spec)}});
  }

  const auto m = static_cast<Index>(rows_of(data.measurements.a));
  job.control.matrix_name = data.a_file.string();
  log::info("solving with " + std::to_string(topology.neighbours(ranks.rank()).size()) +
            " neighbours and " + std::to_string(settings.threads) + " threads");
  NodeResult own =
      solve(ranks, topology, std::move(data.measurements), request.options, job.control);
  log::info(name_of(own.tally.outcome) + " after " + std::to_string(own.tally.rounds) +
            " rounds and " + std::to_string(own.tally.steps) + " steps");

  std::optional<Score> own_score;
  if (data.truth) own_score = score(own.solution, *data.truth, settings.basis);
  Summary summary = Summary::gather(ranks, own, m, own_score);
  if (folder) folder->write(own, data.truth, summary, request, topology);
  return {std::move(request), std::move(topology), std::move(own), std::move(summary)};
}

}  // namespace djist
