#pragma once

#include "djist/solvers/local_solver.hpp"
#include "djist/solvers/node.hpp"
#include "djist/solvers/registry.hpp"

namespace djist {

Algorithm dj_ist_algorithm();
Algorithm dj_admm_algorithm();
Algorithm dc_omp1_algorithm();
Algorithm dc_omp2_algorithm();
Algorithm dj_ep_algorithm();
Algorithm energy_algorithm();
/// The yardstick: DJ-IST's step with no neighbours and no reweighting.
Algorithm alone_algorithm();
/// The yardstick for one common signal: decentralized consensus ADMM for the Lasso.
Algorithm consensus_admm_algorithm();
/// The yardstick for one support: decentralized ADMM for the group Lasso.
Algorithm group_lasso_algorithm();

/// Registers it, in the place of any other of its name.
void replace_algorithm(Algorithm algorithm);

/// make_local_solver() for a sparse signal, once the settings and the data have been checked.
std::unique_ptr<LocalSolver> make_typed_solver(AnyOperator a, AnyVector y, const Place& place,
                                               const Settings& settings, bool as_release_1 = false);

/// Takes a node that has no links through all its stages.
inline void run_alone(Node& node) {
  do {
    for (Outbox outbox; node.advance(outbox) == Status::working;) outbox = {};
  } while (node.begin_next_stage());
}

}  // namespace djist
