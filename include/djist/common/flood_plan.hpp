#pragma once  // Internal: not meant for new programs.

#include <vector>

namespace djist {

/// One node's part in flooding a value from every node to all others along shortest-path trees.
/// Both ends of a link know whose values cross it at each hop, so no node id is ever sent.
struct FloodPlan {
  /// For each neighbour slot, the nodes whose values cross that link, ascending.
  using Origins = std::vector<std::vector<int>>;
  struct Hop {
    Origins send;
    Origins receive;
  };

  int node = 0;
  /// As many as the diameter of the node's connected component.
  std::vector<Hop> hops;
};

}  // namespace djist
