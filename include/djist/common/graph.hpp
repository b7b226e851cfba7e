#pragma once

#include <compare>
#include <string>
#include <vector>

namespace djist {

struct Edge {
  int u = 0;
  int v = 0;
  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the 0 in a defaulted comparison.
  auto operator<=>(const Edge&) const = default;
};

struct Point {
  double x = 0;
  double y = 0;
};

/// An undirected graph on the nodes 0 .. nodes - 1, as plain data.
struct Graph {
  int nodes = 0;
  std::vector<Edge> edges{};
  /// What the user's file called each node; empty if it called them 0 .. nodes - 1.
  std::vector<std::string> ids{};
  /// Where each node stands, if that is known.
  std::vector<Point> positions{};
};

}  // namespace djist
