#include <cstdio>

#include "cli/command.hpp"
#include "cli/terminal.hpp"
#include "djist/common/packing.hpp"
#include "djist/common/wording.hpp"
#include "flags/sweep_flags.hpp"

namespace djist::cli {
namespace {

class SweepCommand final : public Command {
 public:
  Description describe() const override {
    return {"sweep", "Run many problems over a grid of settings",
            "  djist sweep --algorithm dj-ist,dc-omp2,somp --m 14:26:4 --trials 50 --out study\n"
            "  mpirun -n 8 djist sweep --paper --out paper\n"
            "  djist sweep --recording log.csv --n 256 --m 32,64 --algorithm dj-ep,m-sbl\n"
            "  djist sweep --snr 10:40:10,none --out study --part 3/16\n"
            "  djist sweep --out study --merge\n"
            "The same command continues a sweep that was interrupted, or adds to it with more "
            "--trials.",
            true};
  }

  void declare(const Options& options) override { sweep_.declare(options); }

  int run(const Invocation& invocation) override {
    const Communicator& ranks = *invocation.ranks;
    sweep_.policy.command = invocation.arguments;
    sweep_.execution.stop_requested = stop_requested;
    const std::vector<study::TrialId> trials = sweep_.open(invocation.options, ranks);
    const std::int64_t earlier = own_trial_count() - std::ssize(trials);
    if (ranks.rank() == 0 && earlier > 0 && !sweep_.policy.merge) {
      std::fprintf(stderr, "sweep: continuing, with %s of %s trials done\n",
                   with_commas(earlier).c_str(), with_commas(own_trial_count()).c_str());
    }
    {
      SweepProgress progress(sweep_.plan, earlier, trials);
      sweep_.execution.record = std::bind_front(&SweepProgress::note, &progress);
      sweep_.run(ranks, trials);
    }
    const int status = ranks.rank() == 0 ? conclude(invocation.arguments[0]) : 0;
    return unpack<int>(ranks.broadcast(pack(status)));
  }

 private:
  std::int64_t own_trial_count() const {
    const study::Part part = sweep_.policy.part.value_or(study::Part());
    return (sweep_.plan.size() - part.index + part.count - 1) / part.count;
  }

  /// On rank 0. Returns the exit status.
  int conclude(const std::string& program) const {
    const study::SweepFolder::Policy& policy = sweep_.policy;
    const std::int64_t missing = std::ssize(sweep_.remaining());
    const std::string out = shell_quoted(sweep_.out);
    std::string text = policy.part ? "" : sweep_table(sweep_.plan, sweep_.results());
    text += with_commas(own_trial_count() - missing) + " of " + with_commas(own_trial_count()) +
            (policy.part ? " trials of this part are done" : " trials are done");
    if (missing > 0 && policy.merge) {
      text += ". Missing:\n" + missing_trials(sweep_.plan, sweep_.results()) +
              "Run their parts again, or the sweep without --part, which runs only these.\n";
    } else if (missing > 0) {
      text += !sweep_.out.empty()
                  ? ". Stopped early; the same command" +
                        std::string(policy.overwrite ? ", without --force," : "") + " continues.\n"
                  : ". Stopped early.\n";
    } else if (policy.part) {
      text += ". After all parts: " + shell_quoted(program) + " sweep --merge --out " + out + "\n";
    } else {
      text += !sweep_.out.empty()
                  ? ". For plots: " + shell_quoted(program) + " report " + out + "\n"
                  : ".\n";
    }
    std::fputs(text.c_str(), stdout);
    return missing > 0 ? exit_status::stopped_early : exit_status::success;
  }

  SweepFlags sweep_;
};

}  // namespace

std::unique_ptr<Command> make_sweep_command() { return std::make_unique<SweepCommand>(); }

}  // namespace djist::cli
