#include <deque>
#include <utility>

#include "djist/engine/network_solver.hpp"
#include "djist/engine/solve.hpp"
#include "djist/network/local_transport.hpp"
#include "engine/node_host.hpp"
#include "engine/stopwatch.hpp"

namespace djist {
namespace {

/// Watches all nodes of a process. It asks once for each ballot rather than for each node, since
/// the question can cost as much as a node's step.
class ProcessSupervisor final : public Supervisor {
 public:
  ProcessSupervisor(const std::function<bool()>& stop_requested, int nodes)
      : stop_requested_(stop_requested), nodes_(nodes) {}

  Ballot::Vote alerts() override {
    if (--until_question_ <= 0) {
      until_question_ = nodes_;
      halt_ = halt_ || (stop_requested_ && stop_requested_());
    }
    return {.halt = halt_};
  }

 private:
  const std::function<bool()>& stop_requested_;
  int nodes_;
  int until_question_ = 0;
  bool halt_ = false;
};

}  // namespace

class InProcessSolver::State {
 public:
  State(Topology topology, std::vector<AnyOperator> a, RunOptions options)
      : topology_(std::move(topology)), options_(std::move(options)) {
    check_node_count(topology_, std::ssize(a), "sets of measurements");
    std::vector<SignalLength> lengths;
    lengths.reserve(a.size());
    for (const AnyOperator& own : a) lengths.push_back({shape_of(own).cols, "A"});
    check_lengths_agree(lengths);
    plan_ = std::make_unique<NetworkPlan>(topology_, options_);
    // Asking the system takes as long as a small solve.
    static const double memory_bytes = memory_share_bytes(1, 1);
    for (int node = 0; node < topology_.nodes(); ++node) {
      hosts_.emplace_back(node, std::move(a[node]), *plan_, options_,
                          memory_bytes / topology_.nodes());
    }
  }

  /// `pose(node, host)` gives each of `count` nodes its data.
  template <class Pose>
  std::vector<NodeResult> solve(std::ptrdiff_t count, const Pose& pose,
                                const std::function<bool()>& stop_requested) {
    const Stopwatch stopwatch;
    check_node_count(topology_, count, "sets of measurements");
    std::vector<Endpoint*> endpoints;
    std::vector<Port*> ports;
    for (int node = 0; node < topology_.nodes(); ++node) {
      on_node(node, [&] { pose(node, hosts_[node]); });
      endpoints.push_back(&hosts_[node].endpoint());
      ports.push_back(&endpoints.back()->port());
    }

    LocalTransport transport(ports, options_.faults);
    ProcessSupervisor supervisor(stop_requested, topology_.nodes());
    run_rounds(endpoints, transport, supervisor);

    std::vector<NodeResult> results(endpoints.size());
    for (int node = 0; node < topology_.nodes(); ++node) {
      on_node(node, [&] { results[node] = endpoints[node]->result(); });
    }
    const double seconds = stopwatch.seconds();
    for (NodeResult& result : results) result.tally.seconds = seconds;
    return results;
  }

 private:
  Topology topology_;
  RunOptions options_;
  std::unique_ptr<NetworkPlan> plan_;
  std::deque<NodeHost> hosts_;
};

InProcessSolver::InProcessSolver(Topology topology, std::vector<AnyOperator> a, RunOptions options)
    : state_(std::make_unique<State>(std::move(topology), std::move(a), std::move(options))) {}
InProcessSolver::InProcessSolver(InProcessSolver&&) noexcept = default;
InProcessSolver& InProcessSolver::operator=(InProcessSolver&&) noexcept = default;
InProcessSolver::~InProcessSolver() = default;

std::vector<NodeResult> InProcessSolver::solve(std::vector<AnyVector> y,
                                               const std::function<bool()>& stop_requested) {
  const auto pose = [&y](int node, NodeHost& host) { host.pose(std::move(y[node])); };
  return state_->solve(std::ssize(y), pose, stop_requested);
}

std::vector<NodeResult> InProcessSolver::solve(const std::vector<Stream*>& streams, Index batch,
                                               const std::function<bool()>& stop_requested) {
  const auto pose = [&](int node, NodeHost& host) {
    if (streams[node]->windows() != streams[0]->windows()) {
      throw InputError("its stream is not as long as node 0's");
    }
    host.pose(*streams[node], batch);
  };
  return state_->solve(std::ssize(streams), pose, stop_requested);
}

}  // namespace djist
