#include "network/routing_tree.hpp"

#include <algorithm>
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/dijkstra_shortest_paths_no_color_map.hpp>

namespace djist {

std::vector<int> routing_tree(const Topology& topology, const LinkTable& links,
                              std::span<const Edge> cuts) {
  const int nodes = topology.nodes();
  boost::adjacency_list<boost::vecS, boost::vecS, boost::undirectedS, boost::no_property,
                        boost::property<boost::edge_weight_t, double>>
      graph(nodes);
  const auto is_cut = [&cuts](int u, int v) {
    return std::binary_search(cuts.begin(), cuts.end(), Edge{u, v});
  };
  for (const auto& [u, v] : topology.graph().edges) {
    if (is_cut(u, v) || is_cut(u, u) || is_cut(v, v)) continue;
    // The expected number of tries until a packet is acknowledged.
    const double both_ways = links.at(u, v, 0).delivery * links.at(v, u, 0).delivery;
    boost::add_edge(u, v, 1 / std::max(both_ways, 1e-6), graph);
  }

  constexpr int unplaced = -2;
  std::vector<int> parents(nodes, unplaced);
  std::vector<double> distances(nodes);
  std::vector<std::size_t> earlier(nodes);
  std::vector<int> reached;
  // Returns the farthest node.
  const auto search = [&](int root) {
    boost::dijkstra_shortest_paths_no_color_map(
        graph, root, boost::predecessor_map(earlier.data()).distance_map(distances.data()));
    reached.assign(1, root);
    for (int v = 0; v < nodes; ++v) {
      if (static_cast<int>(earlier[v]) != v) reached.push_back(v);
    }
    return *std::ranges::max_element(reached, {}, [&](int v) { return distances[v]; });
  };
  for (int first = 0; first < nodes; ++first) {
    if (boost::degree(first, graph) == 0) parents[first] = -1;
    if (parents[first] != unplaced) continue;
    // The middle of a long shortest path is near the centre.
    int root = search(search(first));
    for (const double half = distances[root] / 2; distances[root] > half;) {
      root = static_cast<int>(earlier[root]);
    }
    search(root);
    for (const int v : reached) parents[v] = v == root ? -1 : static_cast<int>(earlier[v]);
  }
  return parents;
}

SpanningTree place_in(const std::vector<int>& parents, const Topology& topology, int node) {
  const auto neighbours = topology.neighbours(node);
  SpanningTree tree{std::nullopt, {}, 0, {neighbours.begin(), neighbours.end()}};
  for (int slot = 0; slot < std::ssize(neighbours); ++slot) {
    if (parents[node] == neighbours[slot]) tree.parent = slot;
    if (parents[neighbours[slot]] == node) tree.children.push_back(slot);
  }
  return tree;
}

}  // namespace djist
