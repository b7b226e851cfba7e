#include "io/graph/sensor_ids.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "djist/io/graph_file.hpp"
#include "io/failure.hpp"
#include "io/graph/node_ids.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

/// So that the heading 007 is the graph's node 7.
std::string canonical_id(const std::string& id) {
  const std::optional<std::int64_t> number = parse_integer(id);
  return number ? std::to_string(*number) : id;
}

}  // namespace

std::vector<std::string> sensor_ids(const std::vector<std::string>& headings) {
  bool counting = true;
  for (std::size_t i = 0; i < headings.size(); ++i) {
    counting = counting && headings[i] == std::to_string(i);
  }
  const std::set distinct(headings.begin(), headings.end());
  if (counting || distinct.size() < headings.size() || distinct.contains("")) return {};
  return headings;
}

bool shares_ids(const Graph& graph, const std::vector<std::string>& ids) {
  std::set<std::string> sensors;
  for (const std::string& id : ids) sensors.insert(canonical_id(id));
  return std::any_of(graph.ids.begin(), graph.ids.end(),
                     [&](const std::string& id) { return sensors.contains(canonical_id(id)); });
}

Graph align_graph(Graph graph, const std::vector<std::string>& ids) {
  if (ids.empty()) return graph;
  std::map<std::string, int> sensor_called;
  for (int i = 0; i < std::ssize(ids); ++i) sensor_called[canonical_id(ids[i])] = i;
  std::vector<int> sensor_of;
  std::vector<std::string> strangers;
  for (const std::string& id : graph.ids) {
    const auto found = sensor_called.find(canonical_id(id));
    if (found == sensor_called.end()) {
      strangers.push_back(id);
    } else {
      sensor_of.push_back(found->second);
    }
  }
  if (!sensor_of.empty() && !strangers.empty()) {
    throw InputError("the graph has nodes that are not among the data's sensors: " +
                     listing(strangers));
  }
  if (!sensor_of.empty()) {
    for (Edge& edge : graph.edges) edge = {sensor_of[edge.u], sensor_of[edge.v]};
    simplify_edges(graph.edges);
    const std::vector<Point> positions = graph.positions;
    for (std::size_t i = 0; i < positions.size(); ++i) graph.positions[sensor_of[i]] = positions[i];
  }
  graph.ids = ids;
  return graph;
}

}  // namespace djist::io
