#include "djist/runtime/job.hpp"

#include <deque>

#include "common/require.hpp"
#include "djist/engine/log.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/results/result_folder.hpp"
#include "djist/solvers/registry.hpp"
#include "engine/held_network.hpp"
#include "io/problem/radio_file.hpp"
#include "results/folder_lock.hpp"
#include "results/result_tables.hpp"
#include "results/stream_record.hpp"
#include "runtime/rank_input.hpp"
#include "runtime/validation.hpp"

namespace djist {
namespace {

void prepare_stream_options(Job& job) {
  RunOptions& options = job.request.options;
  if (!options.settings.stream) {
    require(job.request.batch == 1, "--batch needs --stream");
    if (options.timing.window_seconds > 0) throw InputError("--window-seconds needs --stream");
    return;
  }
  require(options.recording != Recording::full && job.format == "npy",
          "a stream has no --trace and no --format; windows.csv tells its course");
  require(!job.request.problem_folder.empty() || job.request.given_data ||
              job.request.generated.windows,
          "--stream needs a problem folder, or --windows");
  options.settings.gaps =
      job.request.drop_missing && find_algorithm(options.settings.algorithm).takes_gaps;
  // A history would grow with the stream.
  options.recording = Recording::none;
}

void prepare_schedule(const Communicator& ranks, Job& job) {
  const RunOptions& options = job.request.options;
  require(!ranks.uses_mpi() || options.timing.turn_seconds == Timing().turn_seconds,
          "--turn-seconds is for the simulated clock; real ranks go by the real one");
  if (!job.replay_folder.empty())
    job.control.replay = read_orders(job.replay_folder, ranks.nodes());
  validate(job.control, options, ranks.uses_mpi());
  if (!job.survive) return;
  require(options.schedule == Schedule::events,
          "--survive needs --schedule events: a round cannot end without all its nodes");
  require(!job.control.checkpoints && job.request.checkpoint_folder.empty() &&
              !job.control.record_order,
          "--survive cannot go with --checkpoint or --record-order, which need every node");
  require(ranks.uses_mpi(), "--survive needs real ranks; try --silent-node");
  ranks.together([&ranks] { ranks.prepare_to_survive(); });
}

std::optional<ResultFolder> prepare_folders(const Communicator& ranks, Job& job) {
  const RunRequest& request = job.request;
  std::optional<CheckpointOptions>& checkpoints = job.control.checkpoints;
  if (!request.checkpoint_folder.empty()) {
    checkpoints = checkpoints.value_or(CheckpointOptions());
    checkpoints->folder = request.checkpoint_folder;
    checkpoints->overwrite = job.overwrite;
  }
  if (job.out.empty()) return std::nullopt;
  const bool resumes = checkpoints && checkpoints->resume;
  return ResultFolder(ranks, job.out,
                      {job.overwrite,
                       resumes ? request.checkpoint_folder : "",
                       job.format,
                       {file_of_graph(request.graph_spec), request.links_file}});
}

std::vector<Index> row_counts(std::span<const NodeInput> inputs) {
  std::vector<Index> rows;
  for (const NodeInput& input : inputs) {
    rows.push_back(static_cast<Index>(rows_of(input.data.head.measurements.a)));
  }
  return rows;
}

void run_streams(const Communicator& ranks, const Job& job, std::vector<NodeInput>& inputs,
                 const std::optional<ResultFolder>& folder, HeldResult& result) {
  const RunRequest& request = job.request;
  const std::vector<Index> rows = row_counts(inputs);
  std::vector<StreamRecord> records;
  records.reserve(inputs.size());
  std::vector<Stream*> streams;
  std::vector<NamedOperator> a;
  for (int place = 0; place < ranks.held(); ++place) {
    streams.push_back(
        &records.emplace_back(inputs[place].data, request.options.settings.basis,
                              folder ? io::node_folder(job.out, ranks.rank() + place) : ""));
    a.push_back({inputs[place].take_operator(), inputs[place].data.head.a_file.string()});
  }
  std::deque<ValidatedStream> validated;
  if (request.validation_share) {
    ranks.for_each_node([&](int place) {
      streams[place] =
          &validated.emplace_back(records[place], a[place], request, ranks.rank() + place);
    });
  }
  RunControl control = job.control;
  if (job.stream_progress) {
    control.progress = [&](auto, auto) {
      job.stream_progress(records.front().written(), records.front().windows());
    };
  }
  result.nodes = HeldNetwork(ranks, result.topology, std::move(a), request.options)
                     .solve(streams, request.batch, control);
  for (std::size_t place = 0; place < validated.size(); ++place) {
    Findings& findings = result.nodes[place].solution.findings;
    validated[place].rows().renumber(findings.outlier_rows);
    findings.validation = validated[place].rows().score();
  }
  result.summary =
      Summary::gather(ranks, result.nodes, rows, std::vector<std::optional<Score>>(rows.size()));
  StreamRecord::add_to(result.summary, ranks, records, result.nodes);
  if (folder) folder->write(records, result.nodes, result.summary, request, result.topology);
}

void run_snapshots(const Communicator& ranks, const Job& job, std::vector<NodeInput>& inputs,
                   const std::optional<ResultFolder>& folder, HeldResult& result) {
  const RunRequest& request = job.request;
  const std::vector<Index> rows = row_counts(inputs);
  std::vector<NodeProblem> problems;
  for (NodeInput& input : inputs) {
    io::NodeData& data = input.data.head;
    problems.push_back(
        {input.take_operator(), std::move(data.measurements.y), data.a_file.string()});
    result.truths.push_back(std::move(data.truth));
  }
  result.nodes =
      solve_and_validate(ranks, result.topology, std::move(problems), request, job.control);
  const NodeTally& tally = result.nodes.front().tally;
  log::info(name_of(tally.outcome) + " after " + std::to_string(tally.rounds) + " rounds and " +
            std::to_string(tally.steps) + " steps");

  std::vector<std::optional<Score>> scores(rows.size());
  for (int place = 0; place < ranks.held(); ++place) {
    if (const auto& truth = result.truths[place]) {
      scores[place] = score(result.nodes[place].solution, *truth, request.options.settings.basis);
    }
  }
  result.summary = Summary::gather(ranks, result.nodes, rows, scores);
  if (folder) folder->write(result.nodes, result.truths, result.summary, request, result.topology);
}

}  // namespace

int count_nodes(const RunRequest& request) {
  if (request.problem_folder.empty()) {
    validate(request.generated);
    return request.generated.nodes;
  }
  const int nodes = nodes_in_folder(request.problem_folder);
  if (nodes == 0) throw no_nodes_error(request.problem_folder);
  return nodes;
}

HeldResult run_held_job(const Communicator& ranks, Job job, const GivenProblem& given) {
  RunRequest& request = job.request;
  Settings& settings = request.options.settings;
  request.given_data = given.node != nullptr;
  describe_as_in(request.generated, settings);
  check_same_options(ranks, job);
  const auto& share = request.validation_share;
  require(!share || (*share > 0 && *share < 1),
          "--validate takes a share between 0 and 1, such as 0.2");
  if (!request.given_data) check_rank_count(ranks, request);
  // Ranks may differ in their threads.
  ranks.together([&] { validate(request.options, ranks.nodes()); });
  prepare_stream_options(job);
  prepare_schedule(ranks, job);
  std::vector<NodeInput> inputs = load_nodes(ranks, request, given);
  agree_on_layout(ranks, inputs, settings);
  choose_prior(ranks, inputs, given.in_time, job);
  require(request.batch <= 1 || (settings.snapshots <= 1 && !detects(settings)),
          "--batch cannot go with --detect, or with windows of several snapshots");
  ranks.together([&] {
    if (request.band.sample_rate == 0 && !request.problem_folder.empty())
      request.band = io::read_band(request.problem_folder);
  });
  HeldResult result{{}, share_topology(ranks, request, given)};
  validate(request.options, ranks.nodes());
  const std::optional<ResultFolder> folder = prepare_folders(ranks, job);
  std::optional<FolderLock> lock;
  if (job.control.checkpoints) lock.emplace(ranks, job.control.checkpoints->folder, "checkpoint");

  log::info("solving with " + std::to_string(result.topology.neighbours(ranks.rank()).size()) +
            " neighbours and " + std::to_string(settings.threads) + " threads");
  (settings.stream ? run_streams : run_snapshots)(ranks, job, inputs, folder, result);
  while (result.summary.lost_nodes != ranks.lost()) {
    result.summary.lost_nodes = ranks.lost();
    if (folder) folder->write_summary_again(result.summary, request, result.topology);
  }
  result.request = std::move(request);
  return result;
}

JobResult run_job(const Communicator& ranks, Job job) {
  HeldResult result = run_held_job(ranks, std::move(job), {});
  return {std::move(result.request), std::move(result.topology), std::move(result.nodes.front()),
          std::move(result.summary)};
}

}  // namespace djist
