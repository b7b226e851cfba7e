#include <cstdio>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "cli/terminal.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "flags/run_flags.hpp"
#include "flags/shared_options.hpp"
#include "runtime/held_job.hpp"

namespace djist::cli {
namespace {

class RunCommand final : public Command {
 public:
  Description describe() const override {
    return {"run", "Recover the signals, with one MPI rank for each node",
            "  mpirun -n 10 djist run --preset paper\n"
            "  mpirun -n 10 djist run --m 18 --algorithm dj-ep --seed 3\n"
            "  mpirun -n 52 djist run problem --basis dct --out result --trace\n"
            "  mpirun -n 52 djist run problem --out result --checkpoint saved --resume\n"
            "With more ranks than cores, Open MPI's mpirun needs --oversubscribe.",
            true};
  }

  void declare(const Options& options) override { flags_.declare(options); }

  int run(const Invocation& invocation) override {
    const Communicator& ranks = *invocation.ranks;
    const bool replays = invocation.options.given("--replay") && ranks.size() == 1;
    job_ = flags_.job(invocation.options, ranks,
                      !replays && (started_by_launcher() || ranks.size() > 1));
    job_.request.command = invocation.arguments;
    const JobResult result = run_watched(
        replays ? Communicator::in_process(count_nodes(job_.request)) : ranks, invocation);
    if (ranks.leads()) {
      warn_about(result.topology);
      for (const auto& doubt : result.summary.warnings(result.request, result.topology))
        log::warn(doubt);
      std::fputs(
          terminal_summary(result.summary, result.request, result.topology, job_.out).c_str(),
          stdout);
    }
    if (!result.summary.lost_nodes.empty()) return exit_status::lost_nodes;
    return result.summary.total.converged() ? exit_status::success : exit_status::stopped_early;
  }

 private:
  JobResult run_watched(const Communicator& ranks, const Invocation& invocation) {
    ProgressLine line(ranks.rank() == 0);
    job_.control.stop_requested = stop_requested;
    const auto show = [&line](const std::string& place) {
      line.show("solving: " + place + ", " + std::to_string(static_cast<int>(line.seconds())) +
                " s");
    };
    job_.control.progress = [&](std::int64_t rounds, std::int64_t steps) {
      if (line.due()) show("round " + with_commas(rounds) + ", step " + with_commas(steps));
    };
    job_.stream_progress = [&](std::int64_t finished, std::int64_t windows) {
      if (line.due()) show("window " + with_commas(finished) + " of " + with_commas(windows));
    };
    try {
      return run_job(ranks, job_);
    } catch (const RankCountError& error) {
      std::string command = mpirun_command(error.nodes(), invocation.arguments[0]);
      for (std::size_t i = 1; i < invocation.arguments.size(); ++i) {
        command += " " + shell_quoted(invocation.arguments[i]);
      }
      throw InputError(error.what() + ("; use:\n  " + command));
    }
  }

  RunFlags flags_;
  Job job_;
};

}  // namespace

std::unique_ptr<Command> make_run_command() { return std::make_unique<RunCommand>(); }

}  // namespace djist::cli
