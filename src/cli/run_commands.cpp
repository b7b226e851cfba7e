#include <cstdio>
#include <filesystem>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "cli/run_summary.hpp"
#include "common/require.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/file.hpp"
#include "djist/report/report.hpp"
#include "flags/run_flags.hpp"
#include "flags/shared_options.hpp"
#include "runtime/rank_input.hpp"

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

void check_target(const std::filesystem::path& file, const std::string& bytes, bool is_own_page,
                  bool force) {
  if (!std::filesystem::exists(file)) return;
  require(std::filesystem::is_regular_file(file), file, "it is there, and is not a plain file");
  if (force) return;
  const std::string there = io::read_file(file);
  require(there == bytes || (is_own_page && report::is_report(there)), file,
          "it is there already; choose another name, or replace it with --force");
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

int report_command(const Invocation& invocation) {
  const Options& options = invocation.options;
  std::string folder;
  std::string named_page;
  std::string svg_folder;
  bool force = false;
  options.add("OUT", "", folder, "The folder that run or sweep wrote");
  options.add("--out", "FILE", named_page, "The page to write (OUT/report.html)");
  options.add("--svg", "DIR", svg_folder, "Also write each plot there as an SVG file");
  options.flag("--force", force, "Replace files that are there");
  invocation.parse({"OUT"});

  report::Report report = report::make_report(folder);
  using Path = std::filesystem::path;
  const Path page = named_page.empty() ? Path(folder) / "report.html" : Path(named_page);
  if (svg_folder.empty()) report.pictures.clear();
  // A result's own page follows the result, as when a sweep has gone on.
  check_target(page, report.html, named_page.empty(), force);
  for (const auto& [name, svg] : report.pictures)
    check_target(Path(svg_folder) / name, svg, false, force);
  if (!svg_folder.empty()) io::prepare_folder(svg_folder);
  if (page.has_parent_path()) io::prepare_folder(page.parent_path());
  io::write_file(page, report.html);
  for (const auto& [name, svg] : report.pictures) io::write_file(Path(svg_folder) / name, svg);

  for (const std::string& note : report.notes) log::warn(note);
  std::printf("Wrote %s\n", page.c_str());
  if (!svg_folder.empty())
    std::printf("Wrote %zu SVG files to %s\n", report.pictures.size(), svg_folder.c_str());
  return exit_status::success;
}

}  // namespace djist::cli
