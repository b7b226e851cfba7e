#pragma once

#include <span>
#include <vector>

#include "djist/common/link_table.hpp"
#include "djist/network/topology.hpp"

namespace djist {

/// For each node, its parent in a tree that spans its component by the most reliable paths at the
/// start of the solve, or -1 for a root. The tree leaves out the links in `cuts`, where an edge
/// from a node to itself stands for all of that node's. `cuts` is ascending.
std::vector<int> routing_tree(const Topology& topology, const LinkTable& links,
                              std::span<const Edge> cuts);

/// A node's place in such a tree. The height is left at 0.
SpanningTree place_in(const std::vector<int>& parents, const Topology& topology, int node);

}  // namespace djist
