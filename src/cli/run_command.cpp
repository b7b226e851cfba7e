#include <cstdio>

#include "cli/command.hpp"
#include "cli/progress_line.hpp"
#include "cli/run_summary.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "flags/run_flags.hpp"
#include "flags/shared_options.hpp"
#include "runtime/held_job.hpp"

namespace djist::cli {
namespace {

JobResult run_watched(const Communicator& ranks, Job job, const Invocation& invocation) {
  ProgressLine line(ranks.rank() == 0);
  job.control.stop_requested = stop_requested;
  const auto show = [&line](const std::string& place) {
    line.show("solving: " + place + ", " + std::to_string(static_cast<int>(line.seconds())) + " s");
  };
  job.control.progress = [&](std::int64_t rounds, std::int64_t steps) {
    if (line.due()) show("round " + with_commas(rounds) + ", step " + with_commas(steps));
  };
  job.stream_progress = [&](std::int64_t finished, std::int64_t windows) {
    if (line.due()) show("window " + with_commas(finished) + " of " + with_commas(windows));
  };
  try {
    return run_job(ranks, job);
  } catch (const RankCountError& error) {
    std::string command = mpirun_command(error.nodes(), invocation.arguments[0]);
    for (std::size_t i = 1; i < invocation.arguments.size(); ++i) {
      command += " " + shell_quoted(invocation.arguments[i]);
    }
    throw InputError(error.what() + ("; use:\n  " + command));
  }
}

}  // namespace

int run_command(const Invocation& invocation) {
  RunFlags flags;
  flags.declare(invocation.options);
  const Communicator& ranks = invocation.parse_on_ranks();

  const bool replays = invocation.options.given("--replay") && ranks.size() == 1;
  Job job =
      flags.job(invocation.options, ranks, !replays && (started_by_launcher() || ranks.size() > 1));
  job.request.command = invocation.arguments;
  const JobResult result = run_watched(
      replays ? Communicator::in_process(count_nodes(job.request)) : ranks, job, invocation);
  if (ranks.leads()) {
    warn_about(result.topology);
    for (const auto& doubt : result.summary.warnings(result.request, result.topology))
      log::warn(doubt);
    std::fputs(terminal_summary(result.summary, result.request, result.topology, job.out).c_str(),
               stdout);
  }
  if (!result.summary.lost_nodes.empty()) return exit_status::lost_nodes;
  return result.summary.total.converged() ? exit_status::success : exit_status::stopped_early;
}

}  // namespace djist::cli
