#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include "djist/engine/options.hpp"
#include "djist/network/topology.hpp"
#include "djist/solvers/registry.hpp"
#include "djist/solvers/solver.hpp"
#include "network/routing_tree.hpp"

namespace djist {

/// What every node works out alike from the topology and the options, before the solve.
class NetworkPlan {
 public:
  /// Throws InputError if the options are bad. `topology` must outlive the plan.
  NetworkPlan(const Topology& topology, const RunOptions& options)
      : given_(topology), silent_node_(options.faults.silent_node), links_(options.links) {
    validate(options, topology.nodes());
    if (!find_algorithm(options.settings.algorithm).uses_network) {
      edgeless_.emplace(Graph{topology.nodes()});
    }
    if (!silent_node_) return;
    // A flag may pass through the node just before it falls silent, and must then still cross what
    // remains of the graph.
    const Topology survivors = this->topology().without(*silent_node_);
    for (const int neighbour : this->topology().neighbours(*silent_node_)) {
      detour_rounds_ = std::max(detour_rounds_, survivors.diameter(neighbour));
    }
  }

  /// Without edges, for an algorithm that uses no network.
  const Topology& topology() const { return edgeless_ ? *edgeless_ : given_; }

  Place place(int node) const {
    const Topology& graph = topology();
    return {.degree = static_cast<int>(graph.neighbours(node).size()),
            .nodes = graph.nodes(),
            .complete_graph = graph.diameter(node) <= 1,
            .flood_plan = [&graph, node] { return graph.flood_plan(node); },
            .spanning_tree =
                [this, node](std::optional<int> lost) { return tree_for_solver(node, lost); }};
  }

  /// The rounds that news needs to reach every node that this one can reach.
  int ballot_rounds(int node) const {
    const bool affected =
        silent_node_ && topology().component(node) == topology().component(*silent_node_);
    return topology().diameter(node) + (affected ? detour_rounds_ : 0);
  }
  /// The node's place in routing_tree(), for these cuts.
  SpanningTree routing(int node, const std::vector<Edge>& cuts) const {
    return place_in(parents(cuts), topology(), node);
  }

 private:
  const std::vector<int>& parents(const std::vector<Edge>& cuts) const {
    constexpr std::size_t most_trees = 256;
    if (const auto found = trees_.find(cuts); found != trees_.end()) return found->second;
    if (trees_.size() == most_trees) trees_.clear();
    return trees_[cuts] = routing_tree(topology(), links_, cuts);
  }

  /// Where links differ, a sweep should take the good ones.
  SpanningTree tree_for_solver(int node, std::optional<int> lost) const {
    if (links_.empty()) return topology().spanning_tree(node, lost);
    const std::vector<int>& all =
        parents(lost ? std::vector{Edge{*lost, *lost}} : std::vector<Edge>());
    SpanningTree tree = place_in(all, topology(), node);
    for (int v = 0; v < topology().nodes(); ++v) {
      int depth = 0;
      for (int above = all[v]; above >= 0; above = all[above]) ++depth;
      tree.height = std::max(tree.height, depth);
    }
    return tree;
  }

  const Topology& given_;
  std::optional<Topology> edgeless_;
  std::optional<int> silent_node_;
  int detour_rounds_ = 0;
  LinkTable links_;
  /// The nodes of a process share these.
  mutable std::map<std::vector<Edge>, std::vector<int>> trees_;
};

}  // namespace djist
