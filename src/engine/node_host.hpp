#pragma once

#include <memory>

#include "djist/engine/stream.hpp"
#include "engine/endpoint.hpp"
#include "engine/stream_solver.hpp"

namespace djist {

/// Keeps one node's solver and endpoint from one y to the next.
class NodeHost {
 public:
  /// `plan` and `options` must outlive it.
  NodeHost(int node, AnyOperator a, const NetworkPlan& plan, const RunOptions& options,
           double memory_bytes);

  bool has_started() const { return started_; }
  /// Until the first y is posed.
  const AnyOperator& given_operator() const { return a_; }
  /// Readies the endpoint for a solve. `as_release_1` is as for make_local_solver().
  void pose(AnyVector y, bool as_release_1 = false);
  /// Readies it for a whole stream, which must outlive the run.
  void pose(Stream& stream, Index batch);
  Endpoint& endpoint() { return *endpoint_; }

 private:
  void make_solver(AnyVector y, bool as_release_1);
  void make_endpoint(LocalSolver& solver);

  int node_;
  AnyOperator a_;
  const NetworkPlan& plan_;
  const RunOptions& options_;
  double memory_bytes_;
  bool started_ = false;
  std::unique_ptr<LocalSolver> solver_;
  std::unique_ptr<StreamSolver> stream_solver_;
  std::unique_ptr<Endpoint> endpoint_;
};

/// What each of `nodes` nodes may use of this host's memory, if `processes` processes hold them.
double memory_share_bytes(int nodes, int processes);

/// Throws InputError unless there are as many of `what` as the graph has nodes.
void check_node_count(const Topology& topology, std::ptrdiff_t count, const char* what);

}  // namespace djist
