#pragma once

#include "djist/solvers/findings.hpp"
#include "djist/solvers/solver.hpp"

namespace djist {

/// Looks for the reason for a poor answer, by asking whether a sparse fit of the first snapshot
/// gains much from a constant, from leaving rows out, or from another basis.
template <class Scalar>
void find_cause(const LocalProblem<Scalar>& problem, const Settings& settings, Findings& findings);

}  // namespace djist
