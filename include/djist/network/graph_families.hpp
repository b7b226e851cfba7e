#pragma once

#include <array>
#include <cstdint>

#include "djist/common/graph.hpp"

namespace djist {

// Each throws InputError if there is no such graph.

Graph complete_graph(int nodes);
/// Each node is joined to the `degree` nearest on a circle, or to all if there are no more.
Graph ring_graph(int nodes, int degree);
/// Random, each node with `degree` neighbours, and connected if `degree` is at least 2.
Graph regular_graph(int nodes, int degree, std::uint64_t seed);
/// Node r * columns + c is joined to those above, below and beside it.
Graph grid_graph(int rows, int columns);
/// Joins the points that are at most `radius` apart.
Graph disc_graph(std::vector<Point> points, double radius);
/// The same by the distances between `places`. The graph is drawn at `points`.
Graph disc_graph(std::vector<Point> points, const std::vector<std::array<double, 3>>& places,
                 double radius);

}  // namespace djist
