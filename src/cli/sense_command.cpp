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

class SenseCommand final : public Command {
 public:
  Description describe() const override {
    return {"sense", "Compress real recordings into a problem folder",
            "  djist sense signals.npy --m 64 --graph disc:8:positions.txt --out problem\n"
            "  djist sense logger.csv --start 1000 --length 512 --m 128 --out problem\n"
            "  djist sense array.wav --columns 0-3 --window 256 --m 64 --out stream\n"
            "  djist sense receivers/ --window 1024 --m 256 --snapshots 16 --out band\n"
            "  djist sense gaps.csv --sensing samples --out problem       to fill its gaps"};
  }

  void declare(const Options& options) override {
    flags_.declare(options);
    for (const char* name : {"signals", "--out"}) options.require(name);
  }

  int run(const Invocation& invocation) override {
    if (flags_.find_radios(invocation.options)) return run_on_radios(invocation);
    io::Recording recording = flags_.read(invocation.options).value();
    const std::int64_t gaps = count_all_gaps(recording);
    const Graph graph = flags_.prepare(invocation.options, recording);
    const std::vector<Eigen::Index> rows = flags_.write(graph, recording);

    std::printf("The %s %s.\n", spec_.nodes > 1 ? "sensors are" : "sensor is",
                sensors_taken(recording).c_str());
    if (!recording.left_out.empty()) {
      std::printf("Left out: %s.\n", listing(recording.left_out).c_str());
    }
    if (gaps > 0) {
      std::printf("The gaps come to %s, which the result's x fills in.\n",
                  counted(gaps, "sample").c_str());
    }
    const Needs needs{
        .own_data = true, .basis = likely_basis(recording), .stream = flags_.window.has_value()};
    std::printf("Wrote %s (the file's %s) with %sn = %d and m = %s to %s. Solve it with:\n  %s\n",
                counted(spec_.nodes, "node").c_str(),
                recording.layout == io::Layout::rows ? "rows" : "columns",
                flags_.window ? (counted(spec_.snapshots, "window") + " of ").c_str() : "", spec_.n,
                range_text(rows).c_str(), flags_.folder.c_str(),
                run_advice(invocation.arguments[0], flags_.folder, spec_.nodes, needs).c_str());
    return exit_status::success;
  }

 private:
  int run_on_radios(const Invocation& invocation) {
    flags_.write_radios(flags_.prepare_radios(invocation.options));
    const Needs needs{.basis = Basis::fourier, .stream = true, .detect = true};
    const double rate = flags_.band.sample_rate;
    std::printf(
        "Wrote %s with %s of %.3g s, %d bins of %.6g Hz and m = %d to %s. Solve it with:\n  %s\n",
        counted(spec_.nodes, "node").c_str(), counted(spec_.windows.value_or(0), "window").c_str(),
        1.0 * spec_.n * spec_.snapshots / rate, spec_.n, rate / spec_.n, spec_.m,
        flags_.folder.c_str(),
        run_advice(invocation.arguments[0], flags_.folder, spec_.nodes, needs).c_str());
    return exit_status::success;
  }

  SenseFlags flags_;
  const ProblemSpec& spec_ = flags_.spec;
};

}  // namespace

std::unique_ptr<Command> make_sense_command() { return std::make_unique<SenseCommand>(); }

}  // namespace djist::cli
