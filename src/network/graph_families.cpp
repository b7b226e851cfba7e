#include "djist/network/graph_families.hpp"

#include <cmath>
#include <set>
#include <string>

#include "common/require.hpp"
#include "djist/common/random.hpp"
#include "djist/network/topology.hpp"

namespace djist {
namespace {

void check_edge_count(double edges) {
  if (edges > 5e7) throw InputError("the graph would have more than 50 million edges");
}

Edge ordered_edge(int u, int v) { return {std::min(u, v), std::max(u, v)}; }

/// Joins each node to the degree / 2 that follow it on a circle and, for an odd degree, to the one
/// opposite.
Graph circulant_graph(int nodes, int degree) {
  check_edge_count(0.5 * nodes * degree);
  Graph graph{nodes};
  for (int u = 0; u < nodes; ++u) {
    for (int step = 1; step <= degree / 2; ++step) {
      graph.edges.push_back(ordered_edge(u, (u + step) % nodes));
    }
    if (degree % 2 != 0 && u < nodes / 2) graph.edges.push_back({u, u + nodes / 2});
  }
  return graph;
}

/// Exchanges the ends of random pairs of edges, which keeps every degree.
void shuffle_edges(std::vector<Edge>& edges, Random& random) {
  constexpr std::size_t swaps_per_edge = 20;
  std::set<Edge> present(edges.begin(), edges.end());
  for (std::size_t swap = 0; swap < swaps_per_edge * edges.size(); ++swap) {
    Edge& first = edges[random.below(edges.size())];
    Edge& second = edges[random.below(edges.size())];
    const bool crossed = random.below(2) != 0;
    const Edge one = ordered_edge(first.u, crossed ? second.u : second.v);
    const Edge other = ordered_edge(first.v, crossed ? second.v : second.u);
    if (one.u == one.v || other.u == other.v || present.contains(one) || present.contains(other)) {
      continue;
    }
    present.erase(first);
    present.erase(second);
    present.insert(first = one);
    present.insert(second = other);
  }
}

}  // namespace

Graph complete_graph(int nodes) { return circulant_graph(nodes, nodes - 1); }

Graph ring_graph(int nodes, int degree) {
  if (degree >= nodes - 1) return complete_graph(nodes);
  require(degree % 2 == 0, "a ring needs an even number of neighbours, half on each side");
  return circulant_graph(nodes, degree);
}

Graph regular_graph(int nodes, int degree, std::uint64_t seed) {
  require(degree < nodes && (degree % 2 == 0 || nodes % 2 == 0),
          "no graph of " + std::to_string(nodes) + " nodes gives each " + std::to_string(degree) +
              " neighbours");
  Graph graph = circulant_graph(nodes, degree);
  Random random(seed, Purpose::graph);
  do {
    shuffle_edges(graph.edges, random);
  } while (degree >= 2 && Topology(graph).components() > 1);
  return graph;
}

Graph grid_graph(int rows, int columns) {
  check_edge_count(2.0 * rows * columns);
  Graph graph{rows * columns};
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      const int node = row * columns + column;
      graph.positions.push_back({static_cast<double>(column), static_cast<double>(-row)});
      if (column + 1 < columns) graph.edges.push_back({node, node + 1});
      if (row + 1 < rows) graph.edges.push_back({node, node + columns});
    }
  }
  return graph;
}

Graph disc_graph(std::vector<Point> points, double radius) {
  std::vector<std::array<double, 3>> places;
  places.reserve(points.size());
  for (const Point& point : points) places.push_back({point.x, point.y, 0});
  return disc_graph(std::move(points), places, radius);
}

Graph disc_graph(std::vector<Point> points, const std::vector<std::array<double, 3>>& places,
                 double radius) {
  Graph graph{static_cast<int>(points.size())};
  // Points exactly a radius apart in decimal must not be parted by binary rounding.
  const double reach = radius * (1 + 1e-12);
  for (int u = 0; u < graph.nodes; ++u) {
    for (int v = u + 1; v < graph.nodes; ++v) {
      const auto gap = [&](int axis) { return places[u][axis] - places[v][axis]; };
      if (std::hypot(std::hypot(gap(0), gap(1)), gap(2)) <= reach) graph.edges.push_back({u, v});
    }
    check_edge_count(static_cast<double>(graph.edges.size()));
  }
  graph.positions = std::move(points);
  return graph;
}

}  // namespace djist
