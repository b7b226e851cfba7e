#pragma once

#include "djist/solvers/findings.hpp"
#include "djist/solvers/solver.hpp"

namespace djist {

/// The share of A's energy that lies in its columns' means.
template <class Scalar>
double column_mean_share(const LocalProblem<Scalar>& problem);

/// Looks for the reason for a poor answer, by asking whether a sparse fit of the first snapshot
/// gains much from a constant, from leaving rows out, or from another basis.
template <class Scalar>
void find_cause(const LocalProblem<Scalar>& problem, const Settings& settings, Findings& findings);

/// Whether Fourier samples lie about the highest frequency, as they do if zero was shifted to the
/// middle. A one-dimensional signal may rightly do so, and is suspected only if its answer is poor.
template <class Scalar>
bool has_shifted_spectrum(const LocalProblem<Scalar>& problem, const Settings& settings, bool poor);

}  // namespace djist
