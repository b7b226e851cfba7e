#include <algorithm>
#include <deque>

#include "djist/io/array_file.hpp"
#include "djist/io/column_writer.hpp"
#include "djist/io/file.hpp"
#include "djist/io/graph_file.hpp"
#include "djist/io/mask.hpp"
#include "djist/io/node_stream.hpp"
#include "io/array/array.hpp"
#include "io/output_file.hpp"
#include "io/problem/folder_files.hpp"

namespace djist::io {
namespace {

namespace fs = std::filesystem;

/// The files in a node's folder that belong to a problem, and not those of a result beside them.
std::vector<fs::path> node_problem_files(const fs::path& own) {
  std::vector<fs::path> files;
  for (const char* stem : {"A", "mask", "y", "truth", "node"}) {
    for (const std::string& name : files_called(own, stem)) files.push_back(own / name);
  }
  return files;
}

/// The files to remove for a problem of `nodes` nodes. Throws FileError at anything else that is
/// in its way.
std::vector<fs::path> files_to_replace(const fs::path& folder, int nodes,
                                       const Replacement& replacement) {
  const auto in_the_way = [](const fs::path& path, const std::string& as) {
    return FileError(path.string(), "it would be taken for " + as +
                                        " of the new problem; move it, or choose another --out");
  };
  std::vector<fs::path> files;
  for (const std::string& name : files_called(folder, "graph")) {
    if (name != "graph.edges") throw in_the_way(folder / name, "the graph");
    files.push_back(folder / name);
  }
  for (const char* name : {"band.json", recording_mark}) {
    if (is_there(folder / name)) files.push_back(folder / name);
  }
  for (const int node : list_nodes(folder)) {
    const fs::path own = node_folder(folder, node);
    const std::vector<fs::path> found = node_problem_files(own);
    if (node >= nodes && (fs::is_symlink(own) || folder_entries(own).size() > found.size())) {
      throw in_the_way(own, "a node");
    }
    files.insert(files.end(), found.begin(), found.end());
  }
  for (const fs::path& file : files) refuse_to_replace_input(file, replacement.inputs);
  if (!files.empty() && !replacement.force) {
    throw FileError(folder.string(), "it already holds a problem (" +
                                         files.front().lexically_relative(folder).string() +
                                         "); choose another folder, or replace it with --force");
  }
  return files;
}

void write_design(const fs::path& own, const NodeData& data) {
  const AnyMatrix& a = data.measurements.a;
  prepare_folder(own);
  if (const std::optional<Indices> kept = kept_samples(a)) {
    Indicator mask(cols_of(a));
    for (const Index sample : *kept) mask[sample] = 1;
    write_mask(own / "mask.npy", mask, data.image);
    // Either would be read in its place.
    for (const char* name : {"A.npy", "A.mtx"}) remove_file(own / name);
    return;
  }
  write_matrix(own / (is_sparse(a) ? "A.mtx" : "A.npy"), a);
}

void write_whole(const fs::path& own, const NodeData& data) {
  write_design(own, data);
  if (data.truth) write_signal(own / "truth.npy", *data.truth, data.image, data.snapshots);
  // Last, so that a node that was only half written lacks a file that it needs.
  write_signal(own / "y.npy", data.measurements.y, {}, data.snapshots);
}

void write_stream(const fs::path& own, const NodeStream& stream) {
  const NodeData& head = stream.head;
  write_design(own, head);
  const auto m = static_cast<Index>(rows_of(head.measurements.a));
  const auto n = static_cast<Index>(cols_of(head.measurements.a));
  ColumnWriter y(own / "y.npy", ColumnWriter::type_of(head.measurements.y), m, {}, 0, {},
                 head.snapshots);
  std::optional<ColumnWriter> truth;
  if (head.truth)
    truth.emplace(own / "truth.npy", ColumnWriter::type_of(*head.truth), n, head.image, 0,
                  std::nullopt, head.snapshots);
  constexpr Index values_at_once = 1 << 14;
  const std::int64_t step = std::max(values_at_once / n / head.snapshots, 1);
  for (std::int64_t first = 0; first < stream.windows; first += step) {
    const Windows windows = stream.read(first, std::min(step, stream.windows - first));
    y.append(windows.y);
    if (truth && windows.truth) truth->append(*windows.truth);
  }
  if (truth) truth->commit();
  y.commit();
}

template <class Data>
void write_all_nodes(const fs::path& folder, const Replacement& replacement, const Graph& graph,
                     const std::function<Data(int node)>& make_node,
                     void (*write)(const fs::path&, const Data&)) {
  prepare_folder(folder);
  const std::vector<fs::path> files = files_to_replace(folder, graph.nodes, replacement);
  // The old problem stays until the new one is whole.
  std::deque<Staging> nodes;
  for (int node = graph.nodes - 1; node >= 0; --node) {
    const Data data = make_node(node);
    write(nodes.emplace_back(node_folder(folder, node)).path(), data);
  }
  const Staging top(folder);
  write_graph(top.path() / "graph.edges", graph);
  for (const fs::path& file : files) remove_file(file);
  for (const int old : list_nodes(folder)) {
    if (old >= graph.nodes) remove_file(node_folder(folder, old));
  }
  top.commit();
  // From the last node down, so that a folder that was cut short lacks node 0, and cannot pass
  // for a smaller problem.
  for (const Staging& node : nodes) node.commit("y.npy");
}

}  // namespace

void write_node(const fs::path& folder, int node, const NodeData& data) {
  write_whole(node_folder(folder, node), data);
}

void write_problem(const fs::path& folder, const Replacement& replacement, const Graph& graph,
                   const std::function<NodeData(int node)>& make_node) {
  write_all_nodes(folder, replacement, graph, make_node, write_whole);
}

void write_stream_problem(const fs::path& folder, const Replacement& replacement,
                          const Graph& graph,
                          const std::function<NodeStream(int node)>& make_node) {
  write_all_nodes(folder, replacement, graph, make_node, write_stream);
}

}  // namespace djist::io
