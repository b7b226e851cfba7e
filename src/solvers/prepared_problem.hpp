#pragma once

#include "djist/solvers/local_solver.hpp"
#include "solvers/prepare/mean_shift.hpp"
#include "solvers/prepare/row_filter.hpp"

namespace djist {

struct Preparation {
  /// As for operator_sensing().
  bool find_columns = false;
  bool rescales = false;
  /// Take a dominant mean out of y. It needs `rescales`.
  bool shifts_mean = false;
  /// As in SensingPlan.
  bool keeps_masks_orthogonal = false;
};

/// The norm of some coefficients, had no column been divided.
template <class Scalar>
double norm_in_user_units(const LocalProblem<Scalar>& problem, const Vector<Scalar>& x) {
  const Vector<double>& scales = problem.column_scales;
  if (scales.size() == 0) return safe_norm(x);
  return safe_norm<Scalar>(
      x.cwiseProduct(scales.cwiseInverse().replicate(x.size() / scales.size(), 1)));
}

/// Takes a node's data to the LocalProblem that a solver sees, and the solver's answer back.
template <class Scalar>
class PreparedProblem {
 public:
  /// `settings` must outlive it.
  PreparedProblem(AnyOperator a, const Settings& settings, Preparation preparation);

  /// Replaces y; under Settings::robust, the problem's A too.
  void pose(Vector<Scalar> y);
  /// Whether pose() would replace A because y has other gaps.
  bool changes_rows(const Vector<Scalar>& y) const { return filter_ && filter_->changes_rows(y); }
  /// Once a y has been posed.
  const LocalProblem<Scalar>& problem() const { return problem_; }
  /// The rows of the A that was given, of which the problem may have fewer.
  Index given_rows() const { return given_rows_; }

  /// A x, for each snapshot.
  Vector<Scalar> image_of(const Vector<Scalar>& x) const;
  /// `support`, and the indices of a mean that the solver did not see.
  Indices with_mean(const Indices& support) const { return shift_.with_mean(support); }
  /// Fills in the signal, and all else that has units. `misfit` is |y - A x| in the problem, and
  /// `real` asks for the signal's real part.
  void restore(Estimate<Scalar> estimate, double misfit, bool real, Solution& solution) const;

 private:
  void adopt(std::unique_ptr<Sensing<Scalar>> a);
  BasisTransform make_transform() const;
  void into_input_units(Vector<Scalar>& coefficients) const;

  const Settings& settings_;
  Preparation preparation_;
  Index given_rows_ = 0;
  std::optional<RowFilter<Scalar>> filter_;
  MeanShift<Scalar> shift_;
  /// |y| with its mean, in the input's units.
  double y_norm_ = 0;
  LocalProblem<Scalar> problem_;
};

}  // namespace djist
