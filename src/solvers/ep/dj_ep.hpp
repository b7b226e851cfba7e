#pragma once

#include <functional>

#include "djist/solvers/solver.hpp"
#include "solvers/ep/tuning.hpp"

namespace djist::ep {

/// DJ-EP for signals that share a support. `adjust` lets an ablation change the constants.
template <class Scalar>
std::unique_ptr<Solver<Scalar>> make_dj_ep(const LocalProblem<Scalar>& problem, const Place& place,
                                           const Settings& settings,
                                           const std::function<void(Tuning&)>& adjust = {});

}  // namespace djist::ep
