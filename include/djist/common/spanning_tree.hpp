#pragma once  // Internal: not meant for new programs.

#include <optional>
#include <vector>

namespace djist {

/// One node's place in a shortest-path tree that spans its connected component, from a root near
/// the centre. Every node works out the same tree.
struct SpanningTree {
  /// Neighbour slots. The root has no parent.
  std::optional<int> parent;
  std::vector<int> children;
  /// The most hops from the root to any node.
  int height = 0;
  /// The node in each slot.
  std::vector<int> neighbours;
};

}  // namespace djist
