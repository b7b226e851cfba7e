#include <cstdio>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "flags/fill_flags.hpp"

namespace djist::cli {
namespace {

class FillCommand final : public Command {
 public:
  Description describe() const override {
    return {
        "fill", "Fill the gaps of a table of readings",
        "  djist fill log.csv --out filled.csv\n"
        "  djist fill log.csv --missing -9999 --bounds 0:100 --longest-gap 48 --out filled.csv\n"
        "  mpirun -n 8 djist fill log.csv --positions sites.csv --out filled.csv --result result",
        true};
  }

  void declare(const Options& options) override {
    flags_.declare(options);
    for (const char* name : {"LOG", "--out"}) options.require(name);
  }

  int run(const Invocation& invocation) override {
    FillJob job = flags_.job(invocation.options, *invocation.ranks);
    job.run.request.command = invocation.arguments;
    job.run.control.stop_requested = stop_requested;
    const std::string out = job.out;
    const Filling filling(*invocation.ranks, std::move(job));
    const RunTally& total = filling.result.summary.total;
    if (invocation.ranks->leads()) {
      for (const std::string& text : filling.warnings) log::warn(text);
      for (const std::string& text : filling.notes) std::printf("%s\n", text.c_str());
      std::printf("\n%s\nThe sensors sent %s payload bits, and %s in all.\n%s %s.\n",
                  filling.account.c_str(), with_commas(total.traffic.payload_bits).c_str(),
                  with_commas(total.traffic.total_bits).c_str(),
                  total.converged() ? "Wrote, with its deviations and flags beside it,"
                                    : "Stopped early, and did not write",
                  out.c_str());
    }
    return total.converged() ? exit_status::success : exit_status::stopped_early;
  }

 private:
  FillFlags flags_;
};

}  // namespace

std::unique_ptr<Command> make_fill_command() { return std::make_unique<FillCommand>(); }

}  // namespace djist::cli
