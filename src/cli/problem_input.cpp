#include "cli/problem_input.hpp"

#include "djist/io/graph_file.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/runtime/graph_spec.hpp"

namespace djist::cli {

int nodes_in_folder(const std::string& folder) {
  const std::vector<int> nodes = io::list_nodes(folder);
  return nodes.empty() ? 0 : nodes.back() + 1;
}

FileError no_nodes_error(const std::string& folder) {
  return {folder, "is not a problem folder: it holds no node-0, node-1 and so on"};
}

void ChosenGraph::transfer(Archive& archive) {
  std::uint64_t edges = graph.edges.size();
  std::uint64_t positions = graph.positions.size();
  archive(spec, graph.nodes, graph.ids, edges, positions);
  graph.edges.resize(edges);
  graph.positions.resize(positions);
  for (Edge& edge : graph.edges) archive(edge.u, edge.v);
  for (Point& point : graph.positions) archive(point.x, point.y);
}

ChosenGraph choose_graph(const std::string& folder, const std::string& spec, int nodes,
                         std::uint64_t seed) {
  if (!spec.empty()) return {spec, make_graph(spec, nodes, seed)};
  if (folder.empty()) return {default_graph_spec, make_graph(default_graph_spec, nodes, seed)};
  if (const auto file = io::find_graph(folder))
    return {file->string(), io::read_graph(*file, nodes)};
  if (nodes == 1) return {"none", Graph{1}};
  throw FileError((std::filesystem::path(folder) / "graph.edges").string(),
                  "is missing; add it, or name a graph with --graph");
}

}  // namespace djist::cli
