#pragma once

#include <map>
#include <optional>
#include <vector>

#include "djist/engine/options.hpp"
#include "djist/network/topology.hpp"
#include "djist/solvers/solver.hpp"

namespace djist {

/// What every node works out alike from the topology and the options, before the solve.
class NetworkPlan {
 public:
  /// Throws InputError if the options are bad. `topology` must outlive the plan.
  NetworkPlan(const Topology& topology, const RunOptions& options);

  /// Without edges, for an algorithm that uses no network.
  const Topology& topology() const { return edgeless_ ? *edgeless_ : given_; }
  Place place(int node) const;
  /// The rounds that news needs to reach every node that this one can reach.
  int ballot_rounds(int node) const;
  /// The node's place in routing_tree(), for these cuts.
  SpanningTree routing(int node, const std::vector<Edge>& cuts) const;

 private:
  const std::vector<int>& parents(const std::vector<Edge>& cuts) const;
  SpanningTree tree_for_solver(int node, std::optional<int> lost) const;

  const Topology& given_;
  std::optional<Topology> edgeless_;
  std::optional<int> silent_node_;
  int detour_rounds_ = 0;
  LinkTable links_;
  /// The nodes of a process share these.
  mutable std::map<std::vector<Edge>, std::vector<int>> trees_;
};

}  // namespace djist
