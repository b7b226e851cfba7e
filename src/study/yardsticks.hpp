#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include "djist/problems/generator.hpp"
#include "djist/study/somp.hpp"
#include "operators/sensing_in_basis.hpp"

// The algorithms that only a sweep has.

namespace djist::study {

/// DJ-EP without links.
inline constexpr const char* lone_name = "dj-ep-alone";
inline constexpr const char* msbl_name = "m-sbl";
inline constexpr std::array yardstick_names{lone_name, somp_name, msbl_name};

/// The size of a node's support, for the algorithms that must be told it.
inline double told_sparsity(const ProblemSpec& problem) {
  if (problem.model != SignalModel::jsm1) return problem.k;
  return std::min<double>(1.0 * problem.k + problem.private_k, problem.n);
}

/// All nodes' data at a fusion centre. Their A must be of one scalar type.
struct PooledData {
  std::vector<Measurements> nodes;
  SensingPlan plan{};
  Index snapshots = 1;

  bool is_real() const;
  /// For nodes that have measured the same signal: makes one node of all their rows.
  void stack();
  /// `coefficients` holds one node's snapshots, one after another.
  template <class Scalar>
  Solution solution(Vector<Scalar> coefficients, const Indices& support) const {
    Solution result;
    result.support = support;
    result.image = plan.image;
    result.snapshots = snapshots;
    result.coefficients = coefficients;
    const auto n = static_cast<Index>(coefficients.size() / snapshots);
    BasisTransform(plan.basis, plan.image.value_or(ImageShape{1, n})).synthesise(coefficients);
    result.signal = std::move(coefficients);
    return result;
  }
};

struct CentralResult {
  /// Empty if the solve was cut short.
  std::vector<Solution> solutions{};
  std::int64_t steps = 0;
  bool converged = true;
};

CentralResult run_somp(PooledData data, Index sparsity,
                       const std::function<bool()>& stop_requested);

/// Sparse Bayesian learning for multiple measurement vectors (Wipf and Rao). It learns a variance
/// for each index and one for the noise, both the same on all nodes.
CentralResult run_msbl(PooledData data, const std::function<bool()>& stop_requested);

}  // namespace djist::study
