#include "flags/sense_flags.hpp"

#include <fstream>
#include <regex>

#include "djist/common/wording.hpp"
#include "djist/problems/sense.hpp"
#include "flags/shared_options.hpp"

namespace djist::flags {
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

}  // namespace

std::int64_t count_all_gaps(const io::Recording& recording) {
  std::int64_t gaps = 0;
  for (const AnyVector& signal : recording.signals) gaps += count_gaps(signal);
  return gaps;
}

Basis likely_basis(const io::Recording& recording) {
  return is_complex(recording.signals.front()) ? Basis::fourier : Basis::dct;
}

void SenseFlags::declare(const Options& options) {
  options.call("signals", "FILE",
               "One row a node, or a time column and one column a sensor;\nor a folder with a "
               "radio's recording for each node",
               [this](const std::string& text) { request.file = text; });
  options.add("--m", "M", m, "Measurements on each node (for samples, all that are there)");
  options.add("--out", "DIR", folder, "The problem folder to write");
  options.call("--sensing", "KIND",
               "gaussian projections, or random samples, which may have gaps (gaussian)",
               [this](const std::string& text) { spec.matrix = parse_sensing(text); });
  options.add("--columns", "LIST", request.columns,
              "The sensors, by name or by the file's columns (or rows) from 0, such as\n"
              "roof,3,5-7 (all but times, counters, text and empty columns)");
  options.add("--window", "N", window, "Cut the recording into a stream of windows this long");
  options.add("--start", "I", request.start, "The first sample to take, counted from 0 (0)");
  options.add("--length", "N", request.length, "How many samples to take (all that follow)");
  options.call("--layout", "L",
               "Where the sensors are: rows, columns, or time-first for columns after a\n"
               "column of times (as the file's labels say; rows if it has none)",
               [this](const std::string& text) { request.layout = parse_layout(text); });
  options.add("--snr", "DB", spec.snr_db, "Add noise to each y, at this ratio (no noise)");
  options.add("--seed", "S", spec.seed, "Seed of the matrices or masks (0)");
  declare_graph(options, graph_spec);
  options.flag("--force", force, "Replace a problem that is there");
  const Options radios = options.group("Radios: SigMF, .cu8, .cs8, .cs16, .cf32 and .wav files");
  radios.add("--snapshots", "L", snapshots_,
             "Stretches of --window (256) samples in each decision (8);\neach keeps --m random "
             "samples (a quarter)");
  radios.flag("--iq", is_iq_, "A single WAV file is one radio's I and Q, and not two sensors");
  declare_band(radios, band);
}

bool SenseFlags::samples(const Options& options) const {
  return options.given("--sensing") ? spec.matrix == MatrixKind::mask : !m;
}

io::Recording SenseFlags::read(const Options& options) const {
  // Its rows begin with a date, a time, two frequencies, a step and a count.
  std::string line(200, '\0');
  std::ifstream(request.file).read(line.data(), std::ssize(line));
  if (std::regex_search(line,
                        std::regex(R"(^\d{4}-\d\d-\d\d, [\d:.]{8,}, \d+, \d+, [\d.]+, \d+, )"))) {
    throw FileError(request.file.string(),
                    "it is a sweep of powers, from rtl_power or the like, and has no samples; "
                    "record those with rtl_sdr");
  }
  io::RecordingRequest asked = request;
  asked.allow_gaps = samples(options) && !window;
  return io::read_recording(asked);
}

Graph SenseFlags::prepare(const Options& options, io::Recording& recording) {
  if (samples(options)) spec.matrix = MatrixKind::mask;
  if (!m && count_all_gaps(recording) == 0) {
    throw InputError("--m is required, unless the samples have gaps to fill");
  }
  cut_windows(recording);
  spec.nodes = static_cast<int>(recording.signals.size());
  spec.m = m.value_or(spec.n);
  spec.k = 0;
  validate(spec);
  const Topology topology(make_graph(graph_spec, spec.nodes, spec.seed, recording.ids));
  warn_about(topology);
  return topology.graph();
}

io::NodeData SenseFlags::measure(int node, const io::Recording& recording) const {
  io::NodeData data = sense_node(spec, node, recording.signals[node]);
  // A sensor that keeps every sample would be scored against its own y.
  if (!m) data.truth.reset();
  return data;
}

std::vector<Eigen::Index> SenseFlags::write(const Graph& graph,
                                            const io::Recording& recording) const {
  std::vector<Eigen::Index> rows;
  io::write_problem(folder, {force, {request.file, file_of_graph(graph_spec)}}, graph,
                    [&](int node) {
                      io::NodeData data = measure(node, recording);
                      rows.push_back(rows_of(data.measurements.a));
                      return data;
                    });
  return rows;
}

void SenseFlags::cut_windows(io::Recording& recording) {
  const auto samples = static_cast<Index>(size_of(recording.signals.front()));
  spec.n = window.value_or(samples);
  if (spec.n < 1 || spec.n > samples) {
    throw InputError("--window must be from 1 to the recording's " + counted(samples, "sample"));
  }
  spec.snapshots = samples / spec.n;
  const Index over = samples % spec.n;
  if (over == 0) return;
  recording.left_out.push_back("the last " + counted(over, "sample") + ", too few for a window");
  for (AnyVector& signal : recording.signals) {
    std::visit([&](auto& held) { held.conservativeResize(samples - over); }, signal);
  }
}

}  // namespace djist::flags
