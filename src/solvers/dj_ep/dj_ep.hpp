#pragma once

#include <limits>

#include "operators/linear_algebra.hpp"
#include "solvers/builtin.hpp"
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
                             const Parameters& parameters, const Vector<double>& user_scales = {}) {
  const Vector<double> norms =
      a.column_norms().unaryExpr([](double norm) { return norm > 0 ? norm : 1; });
  const double unit = std::max(safe_norm(y), std::numeric_limits<double>::min());
  LocalProblem<Scalar> problem{divided_columns(a, norms), y * (1 / unit), norms};
  if (user_scales.size() > 0) problem.column_scales.array() *= user_scales.array();
  settings.model = SignalModel::support;
  const auto node = make_dj_ep(problem, {}, settings, parameters);
  run_alone(*node);
  Estimate<Scalar> estimate = node->estimate();
  const Eigen::ArrayXd factors = unit / norms.array();
  estimate.coefficients.array() *= factors.replicate(settings.snapshots, 1);
  estimate.deviation.array() *= factors;
  estimate.signal_deviation.resize(0);
  return estimate;
}

}  // namespace djist::ep
