#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "djist/common/flood_plan.hpp"
#include "djist/common/graph.hpp"
#include "djist/common/spanning_tree.hpp"

namespace djist {

/// Who can talk to whom. Every node is given the whole topology before the solve.
class Topology {
 public:
  /// Drops loops and repeated edges. Throws InputError at an edge to a node that does not exist.
  explicit Topology(Graph graph);

  int nodes() const { return graph_.nodes; }
  /// Its edges are ascending, each with u < v.
  const Graph& graph() const { return graph_; }
  /// Ascending. A neighbour's position here is its slot.
  std::span<const int> neighbours(int node) const { return neighbours_[node]; }

  int components() const { return static_cast<int>(diameters_.size()); }
  int component(int node) const { return components_[node]; }
  /// The diameter of the node's component. Past 2,048 nodes it is a bound, at most twice the true.
  int diameter(int node) const { return diameters_[components_[node]]; }

  /// The same nodes, without the edges of this one.
  Topology without(int node) const;
  FloodPlan flood_plan(int node) const;
  /// With `lost`, the tree is that of the graph without that node. Its slots are still this
  /// graph's.
  SpanningTree spanning_tree(int node, std::optional<int> lost = {}) const;

 private:
  struct Searcher;

  Graph graph_;
  std::shared_ptr<const Searcher> searcher_;
  std::vector<std::vector<int>> neighbours_;
  std::vector<int> components_;
  std::vector<int> diameters_;
};

}  // namespace djist
