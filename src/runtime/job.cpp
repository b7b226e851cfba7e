#include "djist/runtime/job.hpp"

#include "djist/engine/log.hpp"
#include "djist/engine/network_solver.hpp"
#include "djist/engine/solve.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/result_folder.hpp"
#include "results/stream_record.hpp"
#include "runtime/rank_input.hpp"
#include "runtime/validation.hpp"

namespace djist {
namespace {

void prepare_stream_options(Job& job) {
  RunOptions& options = job.request.options;
  if (!options.settings.stream) {
    if (job.request.batch != 1) throw InputError("--batch needs --stream");
    return;
  }
  if (options.recording == Recording::full || job.format != "npy") {
    throw InputError("a stream has no --trace and no --format; windows.csv tells its course");
  }
  if (job.request.problem_folder.empty() && !job.request.generated.windows) {
    throw InputError("--stream needs a problem folder, or --windows");
  }
  // A history would grow with the stream.
  options.recording = Recording::none;
}

JobResult run_stream(const Communicator& ranks, Job& job, io::NodeStream& input, Topology topology,
                     const std::optional<ResultFolder>& folder) {
  RunRequest& request = job.request;
  const auto m = static_cast<Index>(rows_of(input.head.measurements.a));
  StreamRecord stream(input, request.options.settings.basis,
                      folder ? io::node_folder(job.out, ranks.rank()) : "");
  RunControl control = job.control;
  if (job.stream_progress) {
    control.progress = [&](auto, auto) { job.stream_progress(stream.written(), stream.windows()); };
  }
  NodeResult own = RankSolver(ranks, topology, std::move(input.head.measurements.a),
                              request.options, control.matrix_name)
                       .solve(stream, request.batch, control);
  Summary summary = Summary::gather(ranks, own, m, std::nullopt);
  stream.add_to(summary, ranks, own.tally.outcome == Outcome::silenced);
  if (folder) folder->write(stream, own, summary, request, topology);
  return {std::move(request), std::move(topology), std::move(own), std::move(summary)};
}

}  // namespace

JobResult run_job(const Communicator& ranks, Job job) {
  RunRequest& request = job.request;
  Settings& settings = request.options.settings;
  request.generated.basis = settings.basis;
  request.generated.measure = settings.measure;
  request.generated.model = settings.model;
  check_validation(request);
  check_rank_count(ranks, request);
  validate(request.options, ranks.size());
  prepare_stream_options(job);
  io::NodeStream input = load_node(ranks, request);
  io::NodeData& data = input.head;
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
  if (settings.stream) return run_stream(ranks, job, input, std::move(topology), folder);
  NodeResult own =
      solve_and_validate(ranks, topology, std::move(data.measurements), request, job.control);
  log::info(name_of(own.tally.outcome) + " after " + std::to_string(own.tally.rounds) +
            " rounds and " + std::to_string(own.tally.steps) + " steps");

  std::optional<Score> own_score;
  if (data.truth) own_score = score(own.solution, *data.truth, settings.basis);
  Summary summary = Summary::gather(ranks, own, m, own_score);
  if (folder) folder->write(own, data.truth, summary, request, topology);
  return {std::move(request), std::move(topology), std::move(own), std::move(summary)};
}

}  // namespace djist
