#pragma once

#include "djist/solvers/local_solver.hpp"
#include "djist/solvers/registry.hpp"

namespace djist::series {

/// The values of the parameter "prior".
inline constexpr double sparse_prior = 0;
inline constexpr double either_prior = 1;
inline constexpr double markov_prior = 2;

inline bool is_wanted(const Settings& settings) {
  return settings.parameter("prior").value_or(sparse_prior) != sparse_prior;
}

/// An option among these that only the sparse prior takes; null if there is none.
const char* obstacle(const Settings& settings);
/// The samples that `a` picks, if it is a mask and `y` is real.
std::optional<Indices> samples_of(const AnyMatrix& a, const AnyVector& y);

/// DJ-EP for samples of a recording in time. Throws InputError at any other data.
std::unique_ptr<LocalSolver> make_solver(AnyOperator a, AnyVector y, const Place& place,
                                         const Settings& settings);

}  // namespace djist::series
