#include "flags/sense_flags.hpp"

#include <fstream>
#include <regex>

#include "common/require.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/file.hpp"
#include "djist/problems/sense.hpp"
#include "flags/shared_options.hpp"
#include "io/failure.hpp"
#include "io/problem/folder_files.hpp"
#include "problems/draws.hpp"

namespace djist::flags {
namespace {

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

void declare_missing(const Options& options, std::string& missing) {
  options.add("--missing", "LIST", missing,
              "Numbers or words that mark a gap, such as -9999,error");
}

void SenseFlags::declare(const Options& options) {
  options.call("signals", "FILE",
               "One row a node, or a time column and one column a sensor;\nor a folder with a "
               "radio's recording for each node",
               [this](const std::string& text) { request.file = text; });
  options.add("--m", "M", m, "Measurements on each node (for samples, all that are there)");
  options.add("--out", "DIR", folder, "The problem folder to write");
  options.add("--sensing", "KIND", spec.matrix, parse_sensing,
              "gaussian projections, or random samples, which may have gaps (gaussian)");
  options.add("--columns", "LIST", request.columns,
              "The sensors, by name or by the file's columns (or rows) from 0, such as\n"
              "roof,3,5-7 (all but times, counters, text and empty columns)");
  declare_missing(options, missing_);
  options.add("--window", "N", window, "Cut the recording into a stream of windows this long");
  options.add("--start", "I", request.start, "The first sample to take, counted from 0 (0)");
  options.add("--length", "N", request.length, "How many samples to take (all that follow)");
  options.add("--layout", "L", request.layout, parse_layout,
              "Where the sensors are: rows, columns, or time-first for columns after a\n"
              "column of times (as the file's labels say; rows if it has none)");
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

std::optional<io::Recording> SenseFlags::read(const Options& options,
                                              std::optional<io::TextTable> table) const {
  // Its rows begin with a date, a time, two frequencies, a step and a count.
  std::string line(200, '\0');
  std::ifstream(request.file).read(line.data(), std::ssize(line));
  const std::regex sweep(R"(^\d{4}-\d\d-\d\d, [\d:.]{8,}, \d+, \d+, [\d.]+, \d+, )");
  require(!std::regex_search(line, sweep), request.file,
          "it is a sweep of powers, from rtl_power or the like, and has no samples; "
          "record those with rtl_sdr");
  io::RecordingRequest asked = request;
  asked.allow_gaps = samples(options) && !window;
  const bool is_file = !table;
  const auto read_log = [&]() -> std::optional<io::Recording> {
    if (request.layout == io::Layout::rows || (!asked.allow_gaps && missing_.empty())) return {};
    if (is_file) table = io::TextTable::read(request.file);
    if (!table || !io::Log::suits(*table, is_file && !missing_.empty())) return {};
    io::Log log(*std::move(table), request.columns, missing_);
    for (const std::string& note : log.notes) log::warn(note);
    io::cut_to_window(log.recording, request);
    return std::move(log.recording);
  };
  if (auto recording = io::naming(is_file ? request.file : "signals", read_log)) return recording;
  return is_file ? std::optional(io::read_recording(asked)) : std::nullopt;
}

Graph SenseFlags::prepare(const Options& options, io::Recording& recording) {
  if (samples(options)) spec.matrix = MatrixKind::mask;
  in_time = samples(options) && !window && !is_complex(recording.signals.front());
  if (in_time || !missing_.empty()) {
    for (const std::string& text : io::clear_marked_gaps(recording, missing_)) log::warn(text);
  }
  require(m || count_all_gaps(recording) > 0,
          "--m is required, unless the samples have gaps to fill");
  cut_windows(recording);
  spec.nodes = static_cast<int>(recording.signals.size());
  spec.m = m.value_or(spec.n);
  spec.k = 0;
  validate(spec);
  return graph_for(graph_spec, spec.nodes, spec.seed, recording.ids);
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
  if (in_time)
    io::write_file(std::filesystem::path(folder) / io::recording_mark, "{\"in_time\": true}\n");
  return rows;
}

void SenseFlags::cut_windows(io::Recording& recording) {
  const auto samples = static_cast<Index>(size_of(recording.signals.front()));
  spec.n = window.value_or(samples);
  require(spec.n >= 1 && spec.n <= samples,
          "--window must be from 1 to the recording's " + counted(samples, "sample"));
  spec.snapshots = samples / spec.n;
  const Index over = samples % spec.n;
  if (over == 0) return;
  recording.left_out.push_back("the last " + counted(over, "sample") + ", too few for a window");
  for (AnyVector& signal : recording.signals) {
    std::visit([&](auto& held) { held.conservativeResize(samples - over); }, signal);
  }
}

// Radios' recordings are read as the work goes.

bool SenseFlags::find_radios(const Options& options) {
  radios_ = io::RadioFile::find(request.file, is_iq_);
  if (radios_.empty()) {
    options.refuse({"--iq", "--snapshots", "--sample-rate", "--centre-frequency"},
                   " is for radios' files");
  } else {
    options.refuse({"--columns", "--layout", "--missing"},
                   " is not for radios' files, of which each is one node");
  }
  return !radios_.empty();
}

Graph SenseFlags::prepare_radios(const Options& options) {
  const io::RadioFile& first = radios_.front();
  std::vector<std::string> ids;
  std::int64_t shortest = first.samples();
  for (const io::RadioFile& radio : radios_) {
    const std::string name = "node " + std::to_string(ids.size()) + ": " + radio.path().string();
    const auto agree = [&](const std::string& option, double Band::*field) {
      if (options.given(option)) return;
      if (radio.band().*field != first.band().*field) {
        throw FileError(name, "its " + option + " is " + exact_text(radio.band().*field) +
                                  ", but node 0's is " + exact_text(first.band().*field));
      }
      band.*field = radio.band().*field;
    };
    agree("--sample-rate", &Band::sample_rate);
    agree("--centre-frequency", &Band::centre_frequency);
    if (radio.samples() != first.samples()) {
      log::warn(name + " has " + counted(radio.samples(), "sample") + ", and node 0 has " +
                with_commas(first.samples()) +
                "; all end with the shortest, which may be cut short");
    }
    shortest = std::min(shortest, radio.samples());
    ids.push_back(radio.path().stem().string());
  }
  require(band.sample_rate > 0, first.path(), "it does not tell its rate; give --sample-rate");
  band.start_seconds = static_cast<double>(request.start) / band.sample_rate;

  if (!options.given("--sensing")) spec.matrix = MatrixKind::mask;
  spec.nodes = static_cast<int>(radios_.size());
  spec.n = window.value_or(256);
  spec.m = m.value_or(std::max(spec.n / 4, 1));
  spec.k = 0;
  spec.snapshots = snapshots_.value_or(8);
  spec.complex = true;
  validate(spec);
  const std::int64_t length = request.length.value_or(shortest - request.start);
  spec.windows = length / spec.n / spec.snapshots;
  require(request.start >= 0 && length <= shortest - request.start && spec.windows >= 2,
          "of the " + counted(shortest, "sample") +
              ", --start and --length must leave two windows, each of --snapshots times --window");
  return graph_for(graph_spec, spec.nodes, spec.seed, ids);
}

io::NodeStream SenseFlags::listen(int node) const {
  const auto instrument =
      std::make_shared<Instrument>(spec, node, Instrument::draw_matrix(spec, node));
  const auto read = [this, node, instrument](std::int64_t first, std::int64_t count) {
    const std::int64_t length = std::int64_t{spec.n} * spec.snapshots;
    const auto samples = [&] {
      return radios_[node].read(request.start + first * length, count * length);
    };
    return io::Windows{instrument->measure_windows(on_node(node, samples), first)};
  };
  return {{.measurements = {instrument->matrix(), Vector<Complex>()}, .snapshots = spec.snapshots},
          spec.windows.value_or(0),
          read};
}

void SenseFlags::write_radios(const Graph& graph) const {
  io::write_stream_problem(folder, {force, {file_of_graph(graph_spec)}}, graph,
                           [this](int node) { return listen(node); });
  io::write_band(folder, band);
}

}  // namespace djist::flags
