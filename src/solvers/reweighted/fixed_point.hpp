#pragma once

#include "djist/operators/sensing.hpp"
#include "kernels/kernels.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/reweighted/reweighting.hpp"

namespace djist {

/// While no entry switches or changes sign, DJ-IST's step is affine, and its limit on the support S
/// solves (tau A_S^T A_S - lambda alpha^2 I) x = tau A_S^T y - lambda alpha sign(x) (beta - s).
///
/// Moves `x`, whose residual is `residual`, straight towards that limit, and stops early where an
/// entry reaches zero. Either way the cost falls. Returns false, leaving `x` alone, if there is no
/// such limit or finding it would take too much memory.
inline bool move_towards_fixed_point(const Sensing<double>& a, const Reweighting& weights,
                                     const kernels::Shrinkage& rule, const Vector<double>& residual,
                                     Vector<double>& x) {
  const Indices support = indices_of(weights.support());
  const auto size = static_cast<Index>(support.size());
  if (!a.has_columns() || size == 0 || size > a.rows()) return false;
  constexpr Eigen::Index always_allowed_entries = 1 << 16;
  const Eigen::Index share_of_a = a.dense() != nullptr ? a.dense()->size() / 8 : 0;
  if (Eigen::Index{size} * size > std::max(always_allowed_entries, share_of_a)) return false;

  Matrix<double> system = Matrix<double>::Zero(size, size);
  Vector<double> column(a.rows());
  Vector<double> direction(size);
  a.correlate(support, residual.data(), direction.data());
  const double penalty = rule.scale / rule.tau;
  for (Index j = 0; j < size; ++j) {
    const Index i = support[j];
    a.extract({&i, 1}, column.data());
    a.correlate(std::span(support).subspan(j), column.data(), &system(j, j));
    const double weight = weights.base(i) - rule.alpha * std::abs(x[i]);
    if (weight <= 0) continue;
    system(j, j) -= penalty * rule.alpha;
    direction[j] -= std::copysign(penalty * weight, x[i]);
  }
  if (!cholesky_in_place(system)) return false;
  cholesky_solve(system, direction);
  if (!direction.allFinite()) return false;

  double length = 1;
  Index vanishing = -1;
  for (Index j = 0; j < size; ++j) {
    const double to_zero = -x[support[j]] / direction[j];
    if (to_zero > 0 && to_zero < length) {
      length = to_zero;
      vanishing = support[j];
    }
  }
  for (Index j = 0; j < size; ++j) x[support[j]] += length * direction[j];
  if (vanishing >= 0) x[vanishing] = 0;
  return true;
}

}  // namespace djist
