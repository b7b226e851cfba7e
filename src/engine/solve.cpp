#include "djist/engine/solve.hpp"

#include <map>

#include "djist/engine/network_solver.hpp"

namespace djist {

void check_lengths_agree(const std::vector<SignalLength>& nodes) {
  std::map<std::int64_t, int> counts;
  for (const SignalLength& node : nodes) ++counts[node.n];
  // The odd one out is the likelier mistake.
  const auto usual =
      std::ranges::max_element(nodes, {}, [&](const auto& node) { return counts[node.n]; });
  const auto odd =
      std::ranges::find_if(nodes, [&](const auto& node) { return node.n != usual->n; });
  if (odd == nodes.end()) return;
  throw InputError("node " + std::to_string(odd - nodes.begin()) + ": " + odd->matrix_name +
                   ": has " + std::to_string(odd->n) + " columns, but node " +
                   std::to_string(usual - nodes.begin()) + "'s A has " + std::to_string(usual->n) +
                   "; n must be the same on all nodes");
}

NodeResult solve(const Communicator& ranks, const Topology& topology, Measurements data,
                 const RunOptions& options, const RunControl& control) {
  return RankSolver(ranks, topology, std::move(data.a), options, control.matrix_name)
      .solve(std::move(data.y), control);
}

std::vector<NodeResult> solve_in_process(const Topology& topology, std::vector<Measurements> data,
                                         const RunOptions& options,
                                         const std::function<bool()>& stop_requested) {
  std::vector<AnyOperator> a;
  std::vector<AnyVector> y;
  for (Measurements& own : data) {
    a.emplace_back(std::move(own.a));
    y.push_back(std::move(own.y));
  }
  return InProcessSolver(topology, std::move(a), options).solve(std::move(y), stop_requested);
}

}  // namespace djist
