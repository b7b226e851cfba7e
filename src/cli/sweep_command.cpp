#include <cstdio>

#include "cli/command.hpp"
#include "cli/sweep_terminal.hpp"
#include "djist/common/packing.hpp"
#include "djist/common/wording.hpp"
#include "flags/sweep_flags.hpp"

namespace djist::cli {
namespace {

/// On rank 0. Returns the exit status.
int conclude(const SweepFlags& sweep, std::int64_t own_trials, const std::string& program) {
  const study::SweepFolder::Policy& policy = sweep.policy;
  const std::int64_t missing = std::ssize(sweep.remaining());
  const std::string out = shell_quoted(sweep.out);
  std::string text = policy.part ? "" : sweep_table(sweep.plan, sweep.results());
  text += with_commas(own_trials - missing) + " of " + with_commas(own_trials) +
          (policy.part ? " trials of this part are done" : " trials are done");
  if (missing > 0 && policy.merge) {
    text += ". Missing:\n" + missing_trials(sweep.plan, sweep.results()) +
            "Run their parts again, or the sweep without --part, which runs only these.\n";
  } else if (missing > 0) {
    text += !sweep.out.empty()
                ? ". Stopped early; the same command" +
                      std::string(policy.overwrite ? ", without --force," : "") + " continues.\n"
                : ". Stopped early.\n";
  } else if (policy.part) {
    text += ". After all parts: " + shell_quoted(program) + " sweep --merge --out " + out + "\n";
  } else {
    text += !sweep.out.empty() ? ". For plots: " + shell_quoted(program) + " report " + out + "\n"
                               : ".\n";
  }
  std::fputs(text.c_str(), stdout);
  return missing > 0 ? exit_status::stopped_early : exit_status::success;
}

}  // namespace

int sweep_command(const Invocation& invocation) {
  SweepFlags sweep;
  sweep.declare(invocation.options);
  const Communicator& ranks = invocation.parse_on_ranks();

  sweep.policy.command = invocation.arguments;
  sweep.execution.stop_requested = stop_requested;
  const std::vector<study::TrialId> trials = sweep.open(invocation.options, ranks);
  const study::Part part = sweep.policy.part.value_or(study::Part());
  const std::int64_t own_trials = (sweep.plan.size() - part.index + part.count - 1) / part.count;
  const std::int64_t earlier = own_trials - std::ssize(trials);
  if (ranks.rank() == 0 && earlier > 0 && !sweep.policy.merge) {
    std::fprintf(stderr, "sweep: continuing, with %s of %s trials done\n",
                 with_commas(earlier).c_str(), with_commas(own_trials).c_str());
  }
  {
    SweepProgress progress(sweep.plan, earlier, trials);
    sweep.execution.record = std::bind_front(&SweepProgress::note, &progress);
    sweep.run(ranks, trials);
  }
  const int status = ranks.rank() == 0 ? conclude(sweep, own_trials, invocation.arguments[0]) : 0;
  return unpack<int>(ranks.broadcast(pack(status)));
}

}  // namespace djist::cli
