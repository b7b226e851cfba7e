#include <cstdio>

#include "cli/advice.hpp"
#include "cli/command.hpp"
#include "djist/common/wording.hpp"
#include "flags/sense_flags.hpp"

namespace djist::cli {
namespace {

/// All of them, unlike listing(): a column that is no sensor must not hide in the middle.
std::string sensors_taken(const io::Recording& recording) {
  const std::vector<std::size_t>& places = recording.places;
  std::vector<std::string> items = recording.ids;
  for (std::size_t first = 0; recording.ids.empty() && first < places.size();) {
    std::size_t last = first;
    while (last + 1 < places.size() && places[last + 1] == places[last] + 1) ++last;
    items.push_back(std::to_string(places[first]) +
                    (last > first ? " to " + std::to_string(places[last]) : ""));
    first = last + 1;
  }
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    const bool has_comma = items[i].find(',') != std::string::npos;
    text.append(i == 0 ? "" : (i + 1 < items.size() ? ", " : " and "))
        .append(has_comma ? "'" + items[i] + "'" : items[i]);
  }
  if (!recording.ids.empty()) return text;
  return (recording.layout == io::Layout::rows ? "row" : "column") +
         std::string(places.size() > 1 ? "s " : " ") + text + ", counted from 0";
}

int run_on_radios(SenseFlags& flags, const Invocation& invocation) {
  const ProblemSpec& spec = flags.spec;
  flags.write_radios(flags.prepare_radios(invocation.options));
  const Needs needs{.basis = Basis::fourier, .stream = true, .detect = true};
  const double rate = flags.band.sample_rate;
  std::printf(
      "Wrote %s with %s of %.3g s, %d bins of %.6g Hz and m = %d to %s. Solve it with:\n  %s\n",
      counted(spec.nodes, "node").c_str(), counted(spec.windows.value_or(0), "window").c_str(),
      1.0 * spec.n * spec.snapshots / rate, spec.n, rate / spec.n, spec.m, flags.folder.c_str(),
      run_advice(invocation.arguments[0], flags.folder, spec.nodes, needs).c_str());
  return exit_status::success;
}

}  // namespace

int sense_command(const Invocation& invocation) {
  SenseFlags flags;
  flags.declare(invocation.options);
  invocation.parse({"signals", "--out"});

  const ProblemSpec& spec = flags.spec;
  if (flags.find_radios(invocation.options)) return run_on_radios(flags, invocation);
  io::Recording recording = flags.read(invocation.options).value();
  const std::int64_t gaps = count_all_gaps(recording);
  const Graph graph = flags.prepare(invocation.options, recording);
  const std::vector<Eigen::Index> rows = flags.write(graph, recording);

  std::printf("The %s %s.\n", spec.nodes > 1 ? "sensors are" : "sensor is",
              sensors_taken(recording).c_str());
  if (!recording.left_out.empty()) {
    std::printf("Left out: %s.\n", listing(recording.left_out).c_str());
  }
  if (gaps > 0) {
    std::printf("The gaps come to %s, which the result's x fills in.\n",
                counted(gaps, "sample").c_str());
  }
  const Needs needs{
      .own_data = true, .basis = likely_basis(recording), .stream = flags.window.has_value()};
  std::printf("Wrote %s (the file's %s) with %sn = %d and m = %s to %s. Solve it with:\n  %s\n",
              counted(spec.nodes, "node").c_str(),
              recording.layout == io::Layout::rows ? "rows" : "columns",
              flags.window ? (counted(spec.snapshots, "window") + " of ").c_str() : "", spec.n,
              range_text(rows).c_str(), flags.folder.c_str(),
              run_advice(invocation.arguments[0], flags.folder, spec.nodes, needs).c_str());
  return exit_status::success;
}

}  // namespace djist::cli
