#include "engine/network_plan.hpp"

#include "djist/solvers/registry.hpp"

namespace djist {

NetworkPlan::NetworkPlan(const Topology& topology, const RunOptions& options)
    : given_(topology), silent_node_(options.faults.silent_node) {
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

Place NetworkPlan::place(int node) const {
  const Topology& graph = topology();
  return {.degree = static_cast<int>(graph.neighbours(node).size()),
          .nodes = graph.nodes(),
          .complete_graph = graph.diameter(node) <= 1,
          .flood_plan = [&graph, node] { return graph.flood_plan(node); },
          .spanning_tree =
              [&graph, node](std::optional<int> lost) { return graph.spanning_tree(node, lost); }};
}

int NetworkPlan::ballot_rounds(int node) const {
  const bool affected =
      silent_node_ && topology().component(node) == topology().component(*silent_node_);
  return topology().diameter(node) + (affected ? detour_rounds_ : 0);
}

}  // namespace djist
