#include "report/layout.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numbers>

namespace djist::report {
namespace {

/// Beyond this, the table of all distances is too slow and too large.
constexpr int most_nodes_by_stress = 1000;

std::vector<Point> on_circle(int nodes) {
  std::vector<Point> points(nodes);
  for (int v = 0; v < nodes; ++v) {
    const double angle = 2 * std::numbers::pi * v / nodes;
    points[v] = {std::sin(angle), std::cos(angle)};
  }
  return points;
}

std::vector<Point> on_grid(int nodes, int columns) {
  std::vector<Point> points(nodes);
  for (int v = 0; v < nodes; ++v) {
    const int row = v / columns;
    points[v] = {static_cast<double>(v % columns), static_cast<double>(-row)};
  }
  return points;
}

/// Nodes of different components count as one hop beyond the longest path.
std::vector<std::vector<int>> hop_counts(const Graph& graph) {
  std::vector<std::vector<int>> neighbours(graph.nodes);
  for (const Edge& edge : graph.edges) {
    neighbours[edge.u].push_back(edge.v);
    neighbours[edge.v].push_back(edge.u);
  }
  std::vector hops(graph.nodes, std::vector(graph.nodes, -1));
  int longest = 0;
  for (int start = 0; start < graph.nodes; ++start) {
    std::vector<int>& row = hops[start];
    row[start] = 0;
    std::vector<int> queue{start};
    for (std::size_t i = 0; i < queue.size(); ++i) {
      for (const int next : neighbours[queue[i]]) {
        if (row[next] >= 0) continue;
        row[next] = row[queue[i]] + 1;
        longest = std::max(longest, row[next]);
        queue.push_back(next);
      }
    }
  }
  for (std::vector<int>& row : hops) std::ranges::replace(row, -1, longest + 1);
  return hops;
}

/// Stress majorization: moves each node in turn to where its distances best match the hop counts.
std::vector<Point> by_stress(const Graph& graph) {
  const std::vector<std::vector<int>> hops = hop_counts(graph);
  std::vector<Point> points = on_circle(graph.nodes);
  const int sweeps = std::clamp(20'000 / graph.nodes, 30, 200);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int v = 0; v < graph.nodes; ++v) {
      Point sum;
      double weights = 0;
      for (int u = 0; u < graph.nodes; ++u) {
        if (u == v) continue;
        const double wanted = hops[v][u];
        const Point apart{points[v].x - points[u].x, points[v].y - points[u].y};
        const double stretch = wanted / (std::sqrt(apart.x * apart.x + apart.y * apart.y) + 1e-9);
        // Equal weights at first find the overall shape, without folds.
        const double weight = sweep < sweeps / 3 ? 1 : 1 / (wanted * wanted);
        sum.x += weight * (points[u].x + stretch * apart.x);
        sum.y += weight * (points[u].y + stretch * apart.y);
        weights += weight;
      }
      points[v] = {sum.x / weights, sum.y / weights};
    }
  }
  return points;
}

std::vector<Point> centred(std::vector<Point> points) {
  Point low = points.front();
  Point high = low;
  for (const Point point : points) {
    low = {std::min(low.x, point.x), std::min(low.y, point.y)};
    high = {std::max(high.x, point.x), std::max(high.y, point.y)};
  }
  // Halved first, so that nothing overflows.
  const Point middle{low.x / 2 + high.x / 2, low.y / 2 + high.y / 2};
  const double reach = std::max({high.x - middle.x, high.y - middle.y, 1e-300});
  for (Point& point : points) point = {(point.x - middle.x) / reach, (point.y - middle.y) / reach};
  return points;
}

}  // namespace

Layout lay_out(const Graph& graph, const std::string& spec) {
  if (!graph.positions.empty()) return {Layout::Kind::given, centred(graph.positions)};
  if (spec.starts_with("grid:")) {
    const int columns = std::atoi(spec.substr(spec.rfind('x') + 1, 8).c_str());
    if (columns > 0) return {Layout::Kind::computed, centred(on_grid(graph.nodes, columns))};
  }
  const auto apart = [&graph](const Edge& edge) {
    const int steps = std::abs(edge.u - edge.v);
    return std::min(steps, graph.nodes - steps) > std::ssize(graph.edges) / graph.nodes;
  };
  // A ring is known by its edges, since a problem folder holds it as a plain list.
  const bool ring = std::ranges::none_of(graph.edges, apart);
  const bool dense =
      4.0 * static_cast<double>(graph.edges.size()) > 1.0 * graph.nodes * graph.nodes;
  if (ring || dense || graph.nodes > most_nodes_by_stress) {
    return {Layout::Kind::circle, centred(on_circle(graph.nodes))};
  }
  return {Layout::Kind::computed, centred(by_stress(graph))};
}

}  // namespace djist::report
