#pragma once

#include "djist/io/recording.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "flags/options.hpp"
#include "io/log/log.hpp"
#include "io/problem/radio_file.hpp"

namespace djist::flags {

std::int64_t count_all_gaps(const io::Recording& recording);
/// Recordings are seldom sparse as they stand.
Basis likely_basis(const io::Recording& recording);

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
