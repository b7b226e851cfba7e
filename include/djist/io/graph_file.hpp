#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/graph.hpp"

namespace djist::io {

/// Reads an edge list, an adjacency matrix, GraphML or DOT. `nodes` is the problem's node count,
/// where that is known. Throws FileError, for instance at an edge to a node that does not exist.
/// Each link comes once, as u < v, in ascending order. docs/formats.md says how ids become nodes.
Graph read_graph(const std::filesystem::path& file, std::optional<int> nodes);

/// Writes an edge list that read_graph() gives back whole: isolated nodes, ids and positions too.
void write_graph(const std::filesystem::path& file, const Graph& graph);

/// Whether any node of the graph has a sensor's id.
bool shares_ids(const Graph& graph, const std::vector<std::string>& sensor_ids);

/// Gives the graph the sensors' ids. If it has the same ids in another order, its nodes are
/// renumbered to follow the sensors. Throws InputError if the two share only some of their ids.
Graph align_graph(Graph graph, const std::vector<std::string>& sensor_ids);

struct Positions {
  std::vector<Point> points;
  /// Empty if the file has no id column.
  std::vector<std::string> ids;
  /// One for each point, or none.
  std::vector<double> heights{};
  /// The points are longitudes and latitudes in degrees, and the heights are in metres.
  bool geographic = false;
};

/// Reads lines of "x y" or "id x y", or columns with headings, in node order.
Positions read_positions(const std::filesystem::path& file);

}  // namespace djist::io
