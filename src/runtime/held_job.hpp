#pragma once

#include "djist/runtime/job.hpp"
#include "runtime/rank_input.hpp"

namespace djist {

/// A JobResult, for any number of nodes on a rank.
struct HeldResult {
  RunRequest request;
  Topology topology;
  std::vector<NodeResult> nodes{};
  /// One for each node, except in a stream.
  std::vector<std::optional<AnyVector>> truths{};
  Summary summary{};
};

/// The nodes of the request's folder or generated problem, for a job in one process.
int count_nodes(const RunRequest& request);

/// run_job() for the nodes that `ranks` holds: one on each rank, or all in this process.
HeldResult run_held_job(const Communicator& ranks, Job job, const GivenProblem& given);

}  // namespace djist
