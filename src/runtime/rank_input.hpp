#pragma once

#include "djist/results/summary.hpp"

// Gets each rank its part of a problem. All calls are collective.

namespace djist {

/// Throws RankCountError unless there is a rank for each node.
void check_rank_count(const Communicator& ranks, const RunRequest& request);
/// Unless the settings ask for a stream, its head holds all, and it has no windows.
io::NodeStream load_node(const Communicator& ranks, const RunRequest& request);
/// Puts the signals' shape and the count of snapshots in `settings`. Throws InputError if the nodes
/// differ in them.
void agree_on_layout(const Communicator& ranks, const io::NodeData& data, Settings& settings);
/// Rank 0 reads the graph, so that only its host needs the file and all ranks have the same. Its
/// name goes into the request.
Topology share_topology(const Communicator& ranks, RunRequest& request);

}  // namespace djist
