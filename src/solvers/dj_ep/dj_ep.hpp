#pragma once

#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// DJ-EP; docs/dj-ep.md derives it. Only an ablation has a reason to change the parameters.
template <class Scalar>
std::unique_ptr<Solver<Scalar>> make_dj_ep(const LocalProblem<Scalar>& problem, const Place& place,
                                           const Settings& settings, const Parameters& parameters);

/// The answer of a node without links, in the units of `a` and `y`. If they are not the user's,
/// `user_scales` are what the user's columns were divided by.
template <class Scalar>
Estimate<Scalar> solve_alone(const Sensing<Scalar>& a, const Vector<Scalar>& y, Settings settings,
                             const Parameters& parameters, const Vector<double>& user_scales = {});

/// For signals that share a support. The nodes exchange indices, and values if asked to.
template <class Scalar>
std::unique_ptr<Solver<Scalar>> support_node(std::unique_ptr<Workspace<Scalar>> work);
/// For the occupancy of a band. The nodes exchange reports of what they hear.
template <class Scalar>
std::unique_ptr<Solver<Scalar>> detector(std::unique_ptr<Workspace<Scalar>> work);
/// For signals with a common part. The nodes sum their evidence up a spanning tree.
template <class Scalar>
std::unique_ptr<Solver<Scalar>> common_node(std::unique_ptr<Workspace<Scalar>> work);

}  // namespace djist::ep
