#include "djist/io/graph_file.hpp"

#include <sstream>

#include "djist/io/file.hpp"
#include "io/failure.hpp"

namespace djist::io {

Graph read_graph(const std::filesystem::path& file, std::optional<int> nodes) {
  std::istringstream text(read_file(file));
  Graph graph{.nodes = nodes.value_or(0)};
  int number = 0;
  for (std::string line; std::getline(text, line);) {
    ++number;
    if (!nodes && line.ends_with(" nodes, numbered from 0"))
      graph.nodes = std::stoi(line.substr(2));
    std::istringstream cells(line.substr(0, line.find('#')));
    Edge edge;
    if (!(cells >> edge.u >> edge.v)) continue;
    for (const int end : {edge.u, edge.v}) {
      if (end < 0 || (nodes && end >= *nodes)) {
        throw FileError(file.string(), "line " + std::to_string(number) + ": edge to node " +
                                           std::to_string(end) + ", which does not exist");
      }
      graph.nodes = std::max(graph.nodes, end + 1);
    }
    if (edge.u != edge.v) graph.edges.push_back(edge);
  }
  return graph;
}

void write_graph(const std::filesystem::path& file, const Graph& graph) {
  std::string text = "# " + std::to_string(graph.nodes) + " nodes, numbered from 0\n";
  for (const Edge& edge : graph.edges) {
    text += std::to_string(edge.u) + " " + std::to_string(edge.v) + "\n";
  }
  write_file(file, text);
}

Positions read_positions(const std::filesystem::path& file) {
  std::istringstream text(read_file(file));
  Positions positions;
  for (std::string line; std::getline(text, line);) {
    std::istringstream stream(line.substr(0, line.find('#')));
    std::vector<std::string> cells;
    for (std::string cell; stream >> cell;) cells.push_back(cell);
    if (cells.size() < 2) continue;
    if (cells.size() > 2) positions.ids.push_back(cells.front());
    positions.points.push_back({std::stod(cells[cells.size() - 2]), std::stod(cells.back())});
  }
  return positions;
}

}  // namespace djist::io
