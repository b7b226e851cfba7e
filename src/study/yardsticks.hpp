#pragma once

#include <algorithm>

#include "djist/problems/generator.hpp"
#include "djist/study/somp.hpp"

namespace djist::study {

/// DJ-EP without links.
inline constexpr const char* lone_name = "dj-ep-alone";
inline constexpr const char* msbl_name = "m-sbl";

/// The size of a node's support, for the algorithms that must be told it.
inline double told_sparsity(const ProblemSpec& problem) {
  if (problem.model != SignalModel::jsm1) return problem.k;
  return std::min<double>(1.0 * problem.k + problem.private_k, problem.n);
}

}  // namespace djist::study
