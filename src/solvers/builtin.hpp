#pragma once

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

}  // namespace djist
