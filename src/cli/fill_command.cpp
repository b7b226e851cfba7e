#include <cstdio>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "flags/fill_flags.hpp"

namespace djist::cli {

int fill_command(const Invocation& invocation) {
  const Options& options = invocation.options;
  FillFlags flags;
  flags.declare(options);
  const Communicator& ranks = invocation.parse_on_ranks({"LOG", "--out"});

  FillJob job = flags.job(options, ranks);
  job.run.request.command = invocation.arguments;
  job.run.control.stop_requested = stop_requested;
  const std::string out = job.out;
  const Filling filling(ranks, std::move(job));
  const RunTally& total = filling.result.summary.total;
  if (ranks.leads()) {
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

}  // namespace djist::cli
