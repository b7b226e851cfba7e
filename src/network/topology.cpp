#include <algorithm>
#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/breadth_first_search.hpp>
#include <boost/graph/connected_components.hpp>
#include <boost/graph/dijkstra_shortest_paths_no_color_map.hpp>
#include <string>

#include "djist/common/error.hpp"
#include "djist/network/topology.hpp"
#include "network/routing_tree.hpp"

namespace djist {

struct Topology::Searcher {
  /// The shortest-path tree from one root.
  struct Tree {
    std::vector<int> depth;
    /// The root and unreachable nodes have -1.
    std::vector<int> parent;

    int farthest() const {
      return static_cast<int>(std::ranges::max_element(depth) - depth.begin());
    }
    int height() const { return depth[farthest()]; }
  };

  explicit Searcher(const Graph& plain) : graph(plain.nodes) {
    for (const Edge& edge : plain.edges) boost::add_edge(edge.u, edge.v, graph);
  }

  Tree search(int root) const {
    const std::size_t nodes = boost::num_vertices(graph);
    Tree tree{std::vector<int>(nodes, 0), std::vector<int>(nodes, -1)};
    boost::breadth_first_search(
        graph, root,
        boost::visitor(boost::make_bfs_visitor(
            std::pair(boost::record_distances(tree.depth.data(), boost::on_tree_edge()),
                      boost::record_predecessors(tree.parent.data(), boost::on_tree_edge())))));
    return tree;
  }

  boost::adjacency_list<boost::vecS, boost::vecS, boost::undirectedS> graph;
};

Topology::Topology(Graph graph) : graph_(std::move(graph)) {
  if (nodes() < 1) throw InputError("the graph has no nodes");
  auto& edges = graph_.edges;
  for (Edge& edge : edges) {
    if (edge.u > edge.v) std::swap(edge.u, edge.v);
    if (edge.u < 0 || edge.v >= nodes()) {
      throw InputError("the edge " + std::to_string(edge.u) + " " + std::to_string(edge.v) +
                       " leads to a node that does not exist: the nodes are 0 to " +
                       std::to_string(nodes() - 1));
    }
  }
  std::erase_if(edges, [](const Edge& edge) { return edge.u == edge.v; });
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  searcher_ = std::make_shared<Searcher>(graph_);

  neighbours_.resize(nodes());
  for (const Edge& edge : edges) {
    neighbours_[edge.u].push_back(edge.v);
    neighbours_[edge.v].push_back(edge.u);
  }
  components_.resize(nodes());
  diameters_.assign(boost::connected_components(searcher_->graph, components_.data()), 0);

  // A search from every node would take long on a large graph. No two nodes are further apart than
  // twice the height of any one tree.
  constexpr int most_nodes_for_exact_diameter = 2048;
  for (int v = 0; v < nodes(); ++v) {
    int& diameter = diameters_[components_[v]];
    if (neighbours_[v].empty()) continue;
    if (nodes() <= most_nodes_for_exact_diameter) {
      diameter = std::max(diameter, searcher_->search(v).height());
    } else if (diameter == 0) {
      diameter = 2 * searcher_->search(v).height();
    }
  }
}

Topology Topology::without(int node) const {
  Graph rest = graph_;
  std::erase_if(rest.edges, [node](const Edge& edge) { return edge.u == node || edge.v == node; });
  return Topology(std::move(rest));
}

FloodPlan Topology::flood_plan(int node) const {
  const auto near = neighbours(node);
  const FloodPlan::Origins none(near.size());
  FloodPlan plan{node, std::vector<FloodPlan::Hop>(diameter(node), {none, none})};
  for (int origin = 0; origin < nodes(); ++origin) {
    if (component(origin) != component(node)) continue;
    const Searcher::Tree tree = searcher_->search(origin);
    for (std::size_t slot = 0; slot < near.size(); ++slot) {
      if (tree.parent[near[slot]] == node) {
        plan.hops[tree.depth[node]].send[slot].push_back(origin);
      } else if (tree.parent[node] == near[slot]) {
        plan.hops[tree.depth[node] - 1].receive[slot].push_back(origin);
      }
    }
  }
  return plan;
}

SpanningTree Topology::spanning_tree(int node, std::optional<int> lost) const {
  const Topology rest = lost ? without(*lost) : *this;
  const auto first = std::ranges::find(rest.components_, rest.component(node));
  // The middle of a long shortest path is near the centre, and takes two searches to find.
  int root = static_cast<int>(first - rest.components_.begin());
  if (!rest.neighbours(root).empty()) {
    const Searcher::Tree across = rest.searcher_->search(rest.searcher_->search(root).farthest());
    root = across.farthest();
    for (int hop = across.height() / 2; hop > 0; --hop) root = across.parent[root];
  }
  const Searcher::Tree whole = rest.searcher_->search(root);
  SpanningTree tree = place_in(whole.parent, *this, node);
  tree.height = whole.height();
  return tree;
}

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
