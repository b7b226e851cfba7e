#include <algorithm>
#include <cstdio>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "common/require.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/engine/solve.hpp"
#include "djist/io/mask.hpp"
#include "djist/io/node_stream.hpp"
#include "djist/io/split.hpp"
#include "djist/problems/generator.hpp"
#include "flags/sense_flags.hpp"
#include "flags/shared_options.hpp"
#include "runtime/rank_input.hpp"

namespace djist::cli {
namespace {

// What the commands that make or check a problem say about it.

/// What `run` must be told about a problem, since its folder does not say.
struct Needs {
  bool own_data = false;
  Basis basis = Basis::identity;
  Domain measure = Domain::signal;
  SignalModel model = SignalModel::support;
  bool stream = false;
  bool drop_missing = false;
  bool detect = false;
};

Needs needs_of(const ProblemSpec& spec) {
  return {.basis = spec.basis,
          .measure = spec.measure,
          .model = spec.model,
          .stream = spec.windows.has_value(),
          .detect = spec.scene != Scene()};
}

/// The likeliest, for a user's own data.
Needs needs_of_own(const io::NodeData& data) {
  // Samples say nothing of a signal that is sparse as it stands.
  const bool masked = io::kept_samples(data.measurements.a).has_value();
  const Basis spectrum = is_complex(data.measurements.y) ? Basis::fourier : Basis::dct;
  return {
      .own_data = true, .basis = masked ? spectrum : Basis::identity, .stream = data.snapshots > 1};
}

/// Lines that name the options which such data may need as well.
std::string other_readings(const io::NodeData& data, std::int64_t columns) {
  std::string text;
  if (io::kept_samples(data.measurements.a)) {
    text += "The basis is a guess. If the mask picks from a spectrum, add --measure fourier.\n";
  }
  if (columns > 1 && data.snapshots == 1) {
    text += "The " + with_commas(columns) +
            " columns of y are snapshots with one support; if they are successive windows, add "
            "--stream.\n";
  }
  return text;
}

/// "n = 100" or "n = 64 x 48"
std::string length_text(std::int64_t n, const std::optional<ImageShape>& image) {
  return "n = " + (image ? image->text() : std::to_string(n));
}

/// "22" or "18 to 24"
std::string range_text(const std::vector<Eigen::Index>& counts) {
  const auto [least, most] = std::ranges::minmax(counts);
  return std::to_string(least) + (most > least ? " to " + std::to_string(most) : "");
}

/// The command that solves the problem in `folder`.
std::string run_advice(const std::string& program, const std::string& folder, int nodes,
                       const Needs& needs = {}) {
  std::string command = mpirun_command(nodes, program) + " run " + shell_quoted(folder);
  const bool has_model = needs.model != SignalModel::support;
  if (needs.own_data || has_model || needs.stream) command += " --algorithm dj-ep";
  if (has_model) command += " --model " + name_of(needs.model);
  if (needs.basis != Basis::identity) command += " --basis " + name_of(needs.basis);
  if (needs.measure != Domain::signal) command += " --measure " + name_of(needs.measure);
  if (needs.stream) command += " --stream";
  if (needs.detect) command += " --detect";
  if (needs.drop_missing) command += " --drop-missing";
  return command + " --out result";
}

std::string sizes_of(const ProblemSpec& spec) {
  std::vector parts{length_text(spec.n, spec.image), "m = " + std::to_string(spec.m)};
  if (spec.model != SignalModel::jsm3) parts.push_back("k = " + std::to_string(spec.k));
  if (has_private_parts(spec.model)) parts.push_back(counted(spec.private_k, "private non-zero"));
  if (spec.snapshots > 1) parts.push_back(counted(spec.snapshots, "snapshot"));
  if (spec.windows) parts.push_back(counted(*spec.windows, "window"));
  return listing(parts);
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

io::NodeAxis parse_node_axis(const std::string& text) {
  return parse_choice<io::NodeAxis>(std::array{"first", "last"}, text, "--node-axis");
}

/// A node whose files do not show the image's shape takes it from the others.
void require_same_shapes(const io::NodeStream& own, io::NodeStream& first) {
  require(own.windows == first.windows, "its y has " + counted(own.windows, "column") +
                                            ", but node 0's has " + std::to_string(first.windows));
  if (!first.head.image) first.head.image = own.head.image;
  if (own.head.image && own.head.image != first.head.image) {
    throw FileError(own.head.a_file.string(), "it is for " + length_text(0, own.head.image) +
                                                  ", but an earlier node has " +
                                                  length_text(0, first.head.image));
  }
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

int split_command(const Invocation& invocation) {
  const Options& options = invocation.options;
  io::SplitRequest request;
  std::string graph_spec = default_graph_spec;
  std::uint64_t seed = 0;
  std::string folder;
  bool force = false;
  options.add("workspace", "FILE", request.workspace, std::identity(),
              "A .mat or .npz file with A and y, or a file that is A");
  options.add("--out", "DIR", folder, "The problem folder to write");
  options.add("--matrix", "NAME", request.matrix,
              "A variable or file: a 3-D array, a cell array, or one matrix for all (A)");
  options.add("--mask", "NAME", request.mask,
              "In place of a matrix: booleans for each node, or for all (mask, if there is no A)");
  options.add("--measurements", "NAME", request.measurements,
              "A variable or file: a row, a column or a cell for each node (y or Y)");
  options.add("--truth", "NAME", request.truth,
              "A variable or file: the true signals, for metrics (truth, if there is one)");
  options.add("--node-axis", "AXIS", request.node_axis, parse_node_axis,
              "first or last: where the nodes lie, if the shapes allow both");
  declare_drop_missing(options, request.drop_missing);
  declare_graph(options, graph_spec);
  options.add("--seed", "S", seed, "Seed of a random graph (0)");
  options.flag("--force", force, "Replace a problem that is there");
  invocation.parse({"workspace", "--out"});

  io::Split split = io::split_workspace(request);
  const Graph graph = graph_for(graph_spec, split.nodes, seed, split.ids);
  split.inputs.push_back(file_of_graph(graph_spec));
  io::write_problem(folder, {force, split.inputs}, graph, split.node);
  for (const std::string& line : split.explanation) std::printf("%s.\n", line.c_str());
  if (!split.ids.empty()) std::printf("The nodes are %s.\n", listing(split.ids).c_str());
  const io::NodeData first = split.node(0);
  std::printf("Wrote %s and the graph %s to %s. Solve it with:\n  %s\n%s",
              counted(split.nodes, "node").c_str(), graph_spec.c_str(), folder.c_str(),
              run_advice(invocation.arguments[0], folder, split.nodes, needs_of_own(first)).c_str(),
              other_readings(first, first.snapshots).c_str());
  return exit_status::success;
}

int check_command(const Invocation& invocation) {
  const Options& options = invocation.options;
  std::string folder;
  std::string graph_spec;
  io::ReadOptions reading;
  bool count_only = false;
  options.add("DIR", "", folder, "The problem folder");
  declare_graph(options, graph_spec);
  declare_drop_missing(options, reading.drop_missing);
  options.flag("--count", count_only, "Print the number of nodes and nothing else; read no data");
  invocation.parse({"DIR"});

  const int nodes = nodes_in_folder(folder);
  if (nodes == 0) throw no_nodes_error(folder);
  if (count_only) {
    std::printf("%d\n", nodes);
    return exit_status::success;
  }
  std::vector<SignalLength> lengths;
  std::vector<Eigen::Index> rows;
  int truths = 0;
  bool complex = false;
  std::int64_t dropped = 0;
  io::NodeStream first;
  for (int node = 0; node < nodes; ++node) {
    io::NodeStream stream = on_node(node, [&] { return io::open_stream(folder, node, reading); });
    const io::NodeData& data = stream.head;
    if (!data.warning.empty()) log::warn(data.warning);
    lengths.push_back({cols_of(data.measurements.a), data.a_file.string()});
    rows.push_back(rows_of(data.measurements.a));
    truths += data.truth ? 1 : 0;
    complex = complex || is_complex(data.measurements.a) || is_complex(data.measurements.y);
    dropped += data.dropped_rows;
    if (node == 0) {
      first = std::move(stream);
    } else {
      on_node(node, [&] { require_same_shapes(stream, first); });
    }
  }
  check_lengths_agree(lengths);
  const ChosenGraph chosen = choose_graph(folder, graph_spec, nodes, 0);
  const Topology topology(chosen.graph);
  warn_about(topology);

  const std::string m = range_text(rows);
  const std::string graph = graph_spec.empty() ? "" : " --graph " + shell_quoted(graph_spec);
  Needs needs = needs_of_own(first.head);
  needs.drop_missing = dropped > 0;
  if (dropped > 0) std::printf("Left out %s with NaN.\n", counted(dropped, "row").c_str());
  std::printf(
      "%s is a valid problem: %s, %s, m = %s, %s data, the truth on %s.\n"
      "Its graph is %s, with %zu edges. Solve it with:\n  %s%s\n%s",
      folder.c_str(), counted(nodes, "node").c_str(),
      length_text(lengths[0].n, first.head.image).c_str(), m.c_str(), complex ? "complex" : "real",
      counted(truths, "node").c_str(), chosen.spec.c_str(), topology.graph().edges.size(),
      run_advice(invocation.arguments[0], folder, nodes, needs).c_str(), graph.c_str(),
      other_readings(first.head, first.windows).c_str());
  return exit_status::success;
}

}  // namespace djist::cli
