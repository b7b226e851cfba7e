#pragma once

#include <vector>

#include "djist/engine/node_result.hpp"
#include "djist/engine/options.hpp"
#include "djist/network/communicator.hpp"
#include "djist/network/topology.hpp"

namespace djist {

/// Runs this rank's node. It is collective: rank v is node v, and all pass the same topology and
/// options. If any rank fails, all throw the same InputError or SharedFailure.
/// Move the data in, and no copy of A is made.
NodeResult solve(const Communicator& ranks, const Topology& topology, Measurements data,
                 const RunOptions& options, const RunControl& control = {});

/// Runs all nodes in this process, without MPI. The nodes, codec and ledger are those of solve(),
/// and so are the results, bit for bit. `stop_requested` is as in RunControl.
std::vector<NodeResult> solve_in_process(const Topology& topology, std::vector<Measurements> data,
                                         const RunOptions& options,
                                         const std::function<bool()>& stop_requested = {});

struct SignalLength {
  std::int64_t n = 0;
  std::string matrix_name;
};

/// Throws InputError, naming the odd node and its matrix, unless all nodes have the same n.
void check_lengths_agree(const std::vector<SignalLength>& nodes);

}  // namespace djist
