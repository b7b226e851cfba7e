#include "runtime/problem_input.hpp"

#include <algorithm>

#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/graph_file.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/problems/graph_spec.hpp"
#include "io/graph/link_file.hpp"
#include "io/graph/node_ids.hpp"

namespace djist {
namespace {

/// What the folder's own graph calls the nodes, so that another graph can be matched to them.
std::vector<std::string> stored_ids(const std::string& folder, int nodes) {
  try {
    const auto file = io::find_graph(folder);
    if (file) return io::read_graph(*file, nodes).ids;
  } catch (const InputError& error) {
    // --graph overrides that graph, whatever is wrong with it.
    log::info(error.what());
  }
  return {};
}

}  // namespace

int nodes_in_folder(const std::string& folder) {
  std::error_code ignored;
  if (std::filesystem::is_regular_file(folder, ignored)) {
    throw FileError(folder,
                    "it is a file; `djist split` or `djist sense` makes a problem folder of it");
  }
  const std::vector<int> nodes = io::list_nodes(folder);
  return nodes.empty() ? 0 : nodes.back() + 1;
}

FileError no_nodes_error(const std::string& folder) {
  return {folder, "is not a problem folder: it holds no node-0, node-1 and so on"};
}

void ChosenGraph::add_links(const std::string& file, std::string_view text, double start_seconds,
                            bool graph_is_named) {
  links = io::parse_links(file, text, graph.nodes, graph.ids, start_seconds);
  io::simplify_edges(graph.edges);
  std::vector<Edge> listed = links.edges();
  const auto others = std::ranges::count_if(listed, [this](Edge edge) {
    return !std::binary_search(graph.edges.begin(), graph.edges.end(), edge);
  });
  if (!graph_is_named && (others > 0 || links.is_complete())) {
    graph.edges = std::move(listed);
    spec = file;
  } else if (others > 0) {
    log::warn(file + " has " + counted(others, "link") + " outside the graph, which carry nothing");
  }
}

void ChosenGraph::transfer(Archive& archive) {
  std::uint64_t edges = graph.edges.size();
  std::uint64_t positions = graph.positions.size();
  archive(spec, graph.nodes, graph.ids, edges, positions, links);
  graph.edges.resize(edges);
  graph.positions.resize(positions);
  for (Edge& edge : graph.edges) archive(edge.u, edge.v);
  for (Point& point : graph.positions) archive(point.x, point.y);
}

ChosenGraph choose_graph(const std::string& folder, const std::string& spec, int nodes,
                         std::uint64_t seed, const std::vector<std::string>& ids) {
  if (folder.empty()) {
    const std::string chosen = spec.empty() ? default_graph_spec : spec;
    return {chosen, make_graph(chosen, nodes, seed, ids)};
  }
  if (!spec.empty()) return {spec, make_graph(spec, nodes, seed, stored_ids(folder, nodes))};
  if (const auto file = io::find_graph(folder))
    return {file->string(), io::read_graph(*file, nodes)};
  if (nodes == 1) return {"none", Graph{1}};
  throw FileError((std::filesystem::path(folder) / "graph.edges").string(),
                  "is missing; add it, or name a graph with --graph");
}

}  // namespace djist
