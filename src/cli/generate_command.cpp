#include <cstdio>

#include "cli/advice.hpp"
#include "cli/command.hpp"
#include "djist/common/wording.hpp"
#include "flags/generate_flags.hpp"

namespace djist::cli {
namespace {

std::string sizes_of(const ProblemSpec& spec) {
  std::vector parts{length_text(spec.n, spec.image), "m = " + std::to_string(spec.m)};
  if (spec.model != SignalModel::jsm3) parts.push_back("k = " + std::to_string(spec.k));
  if (has_private_parts(spec.model)) parts.push_back(counted(spec.private_k, "private non-zero"));
  if (spec.snapshots > 1) parts.push_back(counted(spec.snapshots, "snapshot"));
  if (spec.windows) parts.push_back(counted(*spec.windows, "window"));
  return listing(parts);
}

}  // namespace

int generate_command(const Invocation& invocation) {
  GenerateFlags flags;
  flags.declare(invocation.options);
  invocation.parse({"--out"});

  const ProblemSpec& spec = flags.spec;
  flags.write(flags.prepare(invocation.options));
  std::printf(
      "Wrote %s with %s to %s. Solve it with:\n  %s\n", counted(spec.nodes, "node").c_str(),
      sizes_of(spec).c_str(), flags.folder.c_str(),
      run_advice(invocation.arguments[0], flags.folder, spec.nodes, needs_of(spec)).c_str());
  return exit_status::success;
}

}  // namespace djist::cli
