#pragma once

#include "djist/io/recording.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "flags/options.hpp"
#include "flags/shared_options.hpp"
#include "io/log/log.hpp"
#include "io/problem/radio_file.hpp"

namespace djist::flags {

/// The options of `generate`, and what they make.
struct GenerateFlags {
  void declare(const Options& options) {
    options.add("--out", "DIR", folder, "The problem folder to write");
    options.flag("--force", force, "Replace a problem that is there");
    declare_problem(options, spec);
    declare_basis(options, spec.basis);
    declare_measure(options, spec.measure);
    declare_model(options, spec.model);
    declare_graph(options, graph_spec);
    options.add("--seed", "S", spec.seed, "The same seed gives the same problem everywhere (0)");
  }

  /// After parsing: checks the options, and makes the graph.
  Graph prepare(const Options& options) const {
    check_problem_options(options, spec);
    return graph_for(graph_spec, spec.nodes, spec.seed, {});
  }

  void write(const Graph& graph) const {
    const io::Replacement replacement{force, {file_of_graph(graph_spec)}};
    if (spec.windows) {
      io::write_stream_problem(folder, replacement, graph,
                               [&](int node) { return generate_stream(spec, node); });
    } else {
      io::write_problem(folder, replacement, graph,
                        [&](int node) { return generate_node(spec, node); });
    }
  }

  std::string folder;
  bool force = false;
  ProblemSpec spec;
  std::string graph_spec = default_graph_spec;
};

std::int64_t count_all_gaps(const io::Recording& recording);
/// Recordings are seldom sparse as they stand.
Basis likely_basis(const io::Recording& recording);

inline io::Layout parse_layout(const std::string& text) {
  return parse_choice<io::Layout>(std::array{"rows", "columns", "time-first"}, text, "--layout");
}

void declare_missing(const Options& options, std::string& missing);

/// The options of `sense`, and what they make. After parsing, the calls come in this order.
class SenseFlags {
 public:
  void declare(const Options& options);
  /// Reads the file, or else `table`. Nothing if that does not tell the time.
  std::optional<io::Recording> read(const Options& options,
                                    std::optional<io::TextTable> table = {}) const;
  /// Completes `spec`, and makes the graph.
  Graph prepare(const Options& options, io::Recording& recording);
  io::NodeData measure(int node, const io::Recording& recording) const;
  /// Returns each node's number of rows.
  std::vector<Eigen::Index> write(const Graph& graph, const io::Recording& recording) const;

  /// Whether the file or folder holds radios' recordings. These three then stand for those above.
  bool find_radios(const Options& options);
  Graph prepare_radios(const Options& options);
  io::NodeStream listen(int node) const;
  void write_radios(const Graph& graph) const;

  /// After prepare(): the nodes keep real samples of whole recordings.
  bool in_time = false;
  Band band;
  std::optional<Index> m;
  std::optional<Index> window;
  io::RecordingRequest request;
  ProblemSpec spec;
  std::string folder;
  std::string graph_spec = default_graph_spec;
  bool force = false;

 private:
  /// Whether the nodes keep samples, rather than projections.
  bool samples(const Options& options) const;
  /// Sets the length and the number of the windows, and leaves out what is over.
  void cut_windows(io::Recording& recording);

  std::string missing_;
  bool is_iq_ = false;
  std::optional<Index> snapshots_;
  std::vector<io::RadioFile> radios_;
};

}  // namespace djist::flags
