// What `sense` does with radios' recordings, which it reads as it goes.

#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "flags/sense_flags.hpp"
#include "flags/shared_options.hpp"
#include "problems/draws.hpp"

namespace djist::flags {

bool SenseFlags::find_radios(const Options& options) {
  radios_ = io::RadioFile::find(request.file, is_iq_);
  const auto refuse = [&](std::initializer_list<const char*> names, const char* why) {
    for (const std::string name : names) {
      if (options.given(name)) throw InputError(name + why);
    }
  };
  if (radios_.empty()) {
    refuse({"--iq", "--snapshots", "--sample-rate", "--centre-frequency"}, " is for radios' files");
  } else {
    refuse({"--columns", "--layout"}, " is not for radios' files, of which each is one node");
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
  if (!(band.sample_rate > 0)) {
    throw FileError(first.path().string(), "it does not tell its rate; give --sample-rate");
  }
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
  if (request.start < 0 || length > shortest - request.start || spec.windows < 2) {
    throw InputError(
        "of the " + counted(shortest, "sample") +
        ", --start and --length must leave two windows, each of --snapshots times --window");
  }
  const Topology topology(make_graph(graph_spec, spec.nodes, spec.seed, ids));
  warn_about(topology);
  return topology.graph();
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
