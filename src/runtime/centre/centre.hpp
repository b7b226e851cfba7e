#pragma once

#include <functional>
#include <vector>

#include "djist/engine/node_result.hpp"
#include "djist/study/somp.hpp"
#include "operators/sensing_in_basis.hpp"
#include "runtime/rank_input.hpp"

// The yardsticks that see all nodes' data.

namespace djist::study {

/// Collective: gathers the held nodes' data, solves as the settings say, and gives each node its
/// answer. Its one link leads to the centre, which is node V, and has the charge for its A and y.
std::vector<NodeResult> solve_centrally(const Communicator& ranks, std::vector<NodeProblem> held,
                                        const Settings& settings,
                                        const std::function<bool()>& stop_requested);

/// All nodes' data at a fusion centre.
struct PooledData {
  std::vector<Measurements> nodes;
  SensingPlan plan{};
  Index snapshots = 1;

  bool is_real() const;
  /// For nodes that have measured the same signal: makes one node of all their rows.
  void stack();
  /// `coefficients` holds one node's snapshots, one after another.
  template <class Scalar>
  Solution solution(Vector<Scalar> coefficients, const Indices& support, double misfit,
                    double y_norm) const {
    Solution result;
    result.support = support;
    result.relative_residual = y_norm > 0 ? misfit / y_norm : 0;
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
  std::vector<Solution> solutions{};
  std::int64_t steps = 0;
  bool converged = true;
};

CentralResult run_somp(PooledData data, Index sparsity,
                       const std::function<bool()>& stop_requested);

/// Sparse Bayesian learning for multiple measurement vectors (Wipf and Rao). It learns a variance
/// for each index and one for the noise, both the same on all nodes.
CentralResult run_msbl(PooledData data, std::int64_t most_steps,
                       const std::function<bool()>& stop_requested);

}  // namespace djist::study
