#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "djist/engine/node_result.hpp"
#include "djist/engine/options.hpp"
#include "djist/engine/stream.hpp"
#include "djist/network/communicator.hpp"
#include "djist/network/topology.hpp"
#include "djist/operators/linear_operator.hpp"

// Solvers that keep their operators, communicator and factorisations from one y to the next.
//
// Each solve after the first is warm: dj-ep, dj-ist and dj-admm go on from the supports that the
// nodes have announced, and send only what changes. Each result's tally counts its own solve alone,
// but RunOptions::max_payload_bits caps all warm solves together. The first y decides whether the
// arithmetic is real: if A and it are, every later y must be.

namespace djist {

/// This rank's node. All calls are collective: rank v is node v, and all pass the same topology and
/// options. If any rank fails, all throw the same InputError or SharedFailure.
class RankSolver {
 public:
  /// Move a stored A in, and no copy of it is made. `matrix_name` is what messages call it.
  RankSolver(Communicator ranks, Topology topology, AnyOperator a, RunOptions options,
             const std::string& matrix_name = "A");
  RankSolver(RankSolver&&) noexcept;
  RankSolver& operator=(RankSolver&&) noexcept;
  ~RankSolver();

  /// Only the first solve may have checkpoints.
  NodeResult solve(AnyVector y, const RunControl& control = {});
  /// Solves all of a stream's windows in one run, with no global call between them, `batch` of them
  /// in the same rounds. It takes the place of all calls of solve(). The result has the whole run's
  /// tally, and the latest window's solution.
  NodeResult solve(Stream& stream, Index batch, const RunControl& control = {});

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// All nodes in this process, without MPI. The nodes, codec and ledger are those of RankSolver, and
/// so are the results, bit for bit.
class InProcessSolver {
 public:
  InProcessSolver(Topology topology, std::vector<AnyOperator> a, RunOptions options);
  InProcessSolver(InProcessSolver&&) noexcept;
  InProcessSolver& operator=(InProcessSolver&&) noexcept;
  ~InProcessSolver();

  /// `stop_requested` is as in RunControl.
  std::vector<NodeResult> solve(std::vector<AnyVector> y,
                                const std::function<bool()>& stop_requested = {});
  /// As RankSolver's, with a stream for each node.
  std::vector<NodeResult> solve(const std::vector<Stream*>& streams, Index batch,
                                const std::function<bool()>& stop_requested = {});

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace djist
