#pragma once

#include "djist/operators/sensing.hpp"
#include "kernels/kernels.hpp"
#include "solvers/reweighted/reweighting.hpp"

namespace djist {

/// While no entry switches or changes sign, DJ-IST's step is affine, and its limit on the support S
/// solves (tau A_S^T A_S - lambda alpha^2 I) x = tau A_S^T y - lambda alpha sign(x) (beta - s).
///
/// Moves `x`, whose residual is `residual`, straight towards that limit, and stops early where an
/// entry reaches zero. Either way the cost falls. Returns false, leaving `x` alone, if there is no
/// such limit or finding it would take too much memory.
bool move_towards_fixed_point(const Sensing<double>& a, const Reweighting& weights,
                              const kernels::Shrinkage& rule, const Vector<double>& residual,
                              Vector<double>& x);

}  // namespace djist
