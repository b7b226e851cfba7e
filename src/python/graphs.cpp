#include <pybind11/stl.h>

#include "djist/problems/graph_spec.hpp"
#include "io/failure.hpp"
#include "io/graph/node_ids.hpp"
#include "python/bindings.hpp"
#include "python/call.hpp"

namespace djist::python {
namespace {

using Names = std::vector<std::string>;

/// By the rules for graph files. `labels` lists all nodes, or is empty.
py::tuple number_graph(const Names& labels,
                       const std::vector<std::pair<std::string, std::string>>& edges, int nodes,
                       const Names& names, const py::list& warnings) {
  Graph graph;
  const auto number = [&] {
    io::NamedGraph named;
    for (const std::string& label : labels) named.declare_node(label);
    for (const auto& [from, to] : edges) named.add_edge(from, to, 0);
    return named.number(nodes);
  };
  Call(warnings, "warn").run([&] { graph = match_graph(io::naming("graph", number), names); });
  return fields_of(graph);
}

}  // namespace

Graph graph_from(const py::tuple& fields) {
  Graph graph{.nodes = fields[0].cast<int>(), .ids = fields[2].cast<Names>()};
  for (const auto& [u, v] : fields[1].cast<std::vector<std::pair<int, int>>>())
    graph.edges.push_back({u, v});
  for (const auto& [x, y] : fields[3].cast<std::vector<std::pair<double, double>>>()) {
    graph.positions.push_back({x, y});
  }
  return graph;
}

py::tuple fields_of(const Graph& graph) {
  py::list edges;
  py::list names;
  py::list positions;
  for (const Edge& edge : graph.edges) edges.append(py::make_tuple(edge.u, edge.v));
  for (const std::string& id : graph.ids) names.append(text_of(id));
  for (const Point& point : graph.positions) positions.append(py::make_tuple(point.x, point.y));
  return py::make_tuple(graph.nodes, edges, names, positions);
}

void bind_graphs(py::module_& module) { module.def("number_graph", number_graph); }

}  // namespace djist::python
