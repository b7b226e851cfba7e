#include <algorithm>
#include <cstdio>

#include "cli/command.hpp"
#include "cli/shared_options.hpp"
#include "djist/common/wording.hpp"
#include "djist/io/recording.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/problems/sense.hpp"

namespace djist::cli {
namespace {

io::Layout parse_layout(const std::string& text) {
  if (text == "rows") return io::Layout::rows;
  if (text == "columns") return io::Layout::columns;
  if (text == "time-first") return io::Layout::time_first;
  throw InputError("--layout must be rows, columns or time-first, not '" + text + "'");
}

MatrixKind parse_sensing(const std::string& text) {
  if (text == "gaussian") return MatrixKind::gaussian;
  if (text == "samples") return MatrixKind::mask;
  throw InputError("--sensing must be gaussian or samples, not '" + text + "'");
}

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
            "  djist sense gaps.csv --sensing samples --out problem       to fill its gaps"};
  }

  void declare(const Options& options) override {
    options.call("signals", "FILE", "One row a node, or a time column and one column a sensor",
                 [this](const std::string& text) { request_.file = text; });
    options.add("--m", "M", m_, "Measurements on each node (for samples, all that are there)");
    options.add("--out", "DIR", folder_, "The problem folder to write");
    for (const char* name : {"signals", "--out"}) options.require(name);
    options.call("--sensing", "KIND",
                 "gaussian projections, or random samples, which may have gaps (gaussian)",
                 [this](const std::string& text) { spec_.matrix = parse_sensing(text); });
    options.add("--columns", "LIST", request_.columns,
                "The sensors, by name or by the file's columns (or rows) from 0, such as\n"
                "roof,3,5-7 (all but times, counters, text and empty columns)");
    options.add("--window", "N", window_, "Cut the recording into a stream of windows this long");
    options.add("--start", "I", request_.start, "The first sample to take, counted from 0 (0)");
    options.add("--length", "N", request_.length, "How many samples to take (all that follow)");
    options.call("--layout", "L",
                 "Where the sensors are: rows, columns, or time-first for columns after a\n"
                 "column of times (as the file's labels say; rows if it has none)",
                 [this](const std::string& text) { request_.layout = parse_layout(text); });
    options.add("--snr", "DB", spec_.snr_db, "Add noise to each y, at this ratio (no noise)");
    options.add("--seed", "S", spec_.seed, "Seed of the matrices or masks (0)");
    declare_graph(options, graph_spec_);
    options.flag("--force", force_, "Replace a problem that is there");
  }

  int run(const Invocation& invocation) override {
    if (!m_ && !invocation.options.given("--sensing")) spec_.matrix = MatrixKind::mask;
    const bool sampled = spec_.matrix == MatrixKind::mask;
    request_.allow_gaps = sampled && !window_;
    io::Recording recording = io::read_recording(request_);
    std::int64_t gaps = 0;
    for (const AnyVector& signal : recording.signals) gaps += count_gaps(signal);
    if (!m_ && gaps == 0) {
      throw InputError("--m is required, unless the samples have gaps to fill");
    }
    cut_windows(recording);
    spec_.nodes = static_cast<int>(recording.signals.size());
    spec_.m = m_.value_or(spec_.n);
    spec_.k = 0;
    validate(spec_);
    const Topology topology(make_graph(graph_spec_, spec_.nodes, spec_.seed, recording.ids));
    warn_about(topology);
    const io::Replacement replacement{force_, {request_.file, file_of_graph(graph_spec_)}};
    std::vector<Eigen::Index> rows;
    io::write_problem(folder_, replacement, topology.graph(), [&](int node) {
      io::NodeData data = sense_node(spec_, node, recording.signals[node]);
      // A sensor that keeps every sample would be scored against its own y.
      if (!m_) data.truth.reset();
      rows.push_back(rows_of(data.measurements.a));
      return data;
    });

    std::printf("The %s %s.\n", spec_.nodes > 1 ? "sensors are" : "sensor is",
                sensors_taken(recording).c_str());
    if (!recording.left_out.empty()) {
      std::printf("Left out: %s.\n", listing(recording.left_out).c_str());
    }
    if (gaps > 0) {
      std::printf("The gaps come to %s, which the result's x fills in.\n",
                  counted(gaps, "sample").c_str());
    }
    // Recordings are seldom sparse as they stand.
    const Needs needs{.own_data = true,
                      .basis = is_complex(recording.signals.front()) ? Basis::fourier : Basis::dct,
                      .stream = window_.has_value()};
    std::printf("Wrote %s (the file's %s) with %sn = %d and m = %s to %s. Solve it with:\n  %s\n",
                counted(spec_.nodes, "node").c_str(),
                recording.layout == io::Layout::rows ? "rows" : "columns",
                window_ ? (counted(spec_.snapshots, "window") + " of ").c_str() : "", spec_.n,
                range_text(rows).c_str(), folder_.c_str(),
                run_advice(invocation.arguments[0], folder_, spec_.nodes, needs).c_str());
    return exit_status::success;
  }

 private:
  /// Sets the length and the number of the windows, and leaves out what is over.
  void cut_windows(io::Recording& recording) {
    const auto samples = static_cast<Index>(size_of(recording.signals.front()));
    spec_.n = window_.value_or(samples);
    if (spec_.n < 1 || spec_.n > samples) {
      throw InputError("--window must be from 1 to the recording's " + counted(samples, "sample"));
    }
    spec_.snapshots = samples / spec_.n;
    const Index over = samples % spec_.n;
    if (over == 0) return;
    recording.left_out.push_back("the last " + counted(over, "sample") + ", too few for a window");
    for (AnyVector& signal : recording.signals) {
      std::visit([&](auto& held) { held.conservativeResize(samples - over); }, signal);
    }
  }

  std::optional<Index> m_;
  std::optional<Index> window_;
  io::RecordingRequest request_;
  ProblemSpec spec_;
  std::string folder_;
  std::string graph_spec_ = default_graph_spec;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> make_sense_command() { return std::make_unique<SenseCommand>(); }

}  // namespace djist::cli
