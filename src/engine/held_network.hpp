#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "djist/network/communicator.hpp"
#include "djist/network/mpi_transport.hpp"
#include "engine/checkpoint_store.hpp"
#include "engine/stream_solver.hpp"
#include "network/mpi_links.hpp"

namespace djist {

struct NamedOperator {
  AnyOperator a;
  /// What messages call it.
  std::string name = "A";
};

/// The nodes that this rank holds, from one solve to the next: one under MPI, and otherwise all.
/// Every call is collective, and takes and gives one of each thing for each held node.
class HeldNetwork {
 public:
  HeldNetwork(Communicator ranks, Topology topology, std::vector<NamedOperator> a,
              RunOptions options);

  std::vector<NodeResult> solve(std::vector<AnyVector> y, const RunControl& control);
  std::vector<NodeResult> solve(const std::vector<Stream*>& streams, Index batch,
                                const RunControl& control);

 private:
  struct HeldNode {
    int id = 0;
    /// The solver takes it with the first y.
    AnyOperator a;
    bool has_started = false;
    std::unique_ptr<LocalSolver> solver{};
    std::unique_ptr<StreamSolver> stream_solver{};
    std::unique_ptr<Endpoint> endpoint{};
  };
  struct Task {
    /// For checkpoints: what the options leave unsaid, and a checksum of a node's data.
    std::string described;
    std::function<std::uint32_t(int place)> identify;
    std::function<void(int place, bool as_release_1)> pose;
  };

  /// Returns the number of nodes on this host.
  int check_agreement(const std::vector<NamedOperator>& a) const;
  void make_solver(HeldNode& node, AnyVector y, bool as_release_1);
  void make_endpoint(HeldNode& node, LocalSolver& solver);
  /// Readies the endpoint for a solve. `as_release_1` is as for make_local_solver().
  void pose(HeldNode& node, AnyVector y, bool as_release_1);
  /// Readies it for a whole stream, which must outlive the run.
  void pose(HeldNode& node, Stream& stream, Index batch);
  std::vector<NodeResult> run(const Task& task, const RunControl& control);
  std::vector<CheckpointStore> start_with_checkpoints(const Task& task,
                                                      const CheckpointOptions& checkpoints);
  /// Each runs the nodes to the end, and returns what completes their tallies.
  using Timer = std::function<void(int place, NodeTally&)>;
  Timer run_in_rounds(Supervisor& supervisor);
  Timer run_by_events(Supervisor& supervisor, const RunControl& control);

  Communicator ranks_;
  Topology topology_;
  RunOptions options_;
  std::unique_ptr<NetworkPlan> plan_;
  double memory_bytes_ = 0;
  std::deque<HeldNode> nodes_;
  /// Under MPI, the one for the schedule.
  std::unique_ptr<MpiTransport> transport_;
  std::unique_ptr<MpiLinks> links_;
  double setup_seconds_ = 0;
};

}  // namespace djist
