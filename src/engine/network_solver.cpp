#include "djist/engine/network_solver.hpp"

#include <map>

#include "djist/engine/solve.hpp"
#include "engine/held_network.hpp"

namespace djist {
namespace {

/// A list in braces would copy it.
template <class Value>
std::vector<Value> only(Value value) {
  std::vector<Value> values;
  values.push_back(std::move(value));
  return values;
}

}  // namespace

class RankSolver::State : public HeldNetwork {
  using HeldNetwork::HeldNetwork;
};

RankSolver::RankSolver(Communicator ranks, Topology topology, AnyOperator a, RunOptions options,
                       const std::string& matrix_name)
    : state_(std::make_unique<State>(std::move(ranks), std::move(topology),
                                     only(NamedOperator{std::move(a), matrix_name}),
                                     std::move(options))) {}
RankSolver::RankSolver(RankSolver&&) noexcept = default;
RankSolver& RankSolver::operator=(RankSolver&&) noexcept = default;
RankSolver::~RankSolver() = default;

NodeResult RankSolver::solve(AnyVector y, const RunControl& control) {
  return std::move(state_->solve(only(std::move(y)), control).front());
}

NodeResult RankSolver::solve(Stream& stream, Index batch, const RunControl& control) {
  return std::move(state_->solve({&stream}, batch, control).front());
}

class InProcessSolver::State : public HeldNetwork {
  using HeldNetwork::HeldNetwork;
};

InProcessSolver::InProcessSolver(Topology topology, std::vector<AnyOperator> a,
                                 RunOptions options) {
  std::vector<NamedOperator> named(a.size());
  for (std::size_t node = 0; node < a.size(); ++node) named[node].a = std::move(a[node]);
  Communicator all = Communicator::in_process(topology.nodes());
  state_ = std::make_unique<State>(std::move(all), std::move(topology), std::move(named),
                                   std::move(options));
}
InProcessSolver::InProcessSolver(InProcessSolver&&) noexcept = default;
InProcessSolver& InProcessSolver::operator=(InProcessSolver&&) noexcept = default;
InProcessSolver::~InProcessSolver() = default;

std::vector<NodeResult> InProcessSolver::solve(std::vector<AnyVector> y,
                                               const std::function<bool()>& stop_requested) {
  return state_->solve(std::move(y), {.stop_requested = stop_requested});
}

std::vector<NodeResult> InProcessSolver::solve(const std::vector<Stream*>& streams, Index batch,
                                               const std::function<bool()>& stop_requested) {
  return state_->solve(streams, batch, {.stop_requested = stop_requested});
}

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
