#include <cstdio>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "cli/progress_line.hpp"
#include "cli/terminal_summary.hpp"
#include "djist/common/wording.hpp"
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
      warn_of_doubts(result.summary, result.request, result.topology);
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
    job_.control.progress = [&line](std::int64_t rounds, std::int64_t steps) {
      if (!line.due()) return;
      line.show("solving: round " + with_commas(rounds) + ", step " + with_commas(steps) + ", " +
                std::to_string(static_cast<int>(line.seconds())) + " s");
    };
    job_.stream_progress = [&line](std::int64_t finished, std::int64_t windows) {
      if (!line.due()) return;
      line.show("solving: window " + with_commas(finished) + " of " + with_commas(windows) + ", " +
                std::to_string(static_cast<int>(line.seconds())) + " s");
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
