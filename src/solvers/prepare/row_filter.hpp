#pragma once

#include "djist/solvers/findings.hpp"
#include "djist/solvers/settings.hpp"
#include "solvers/prepare/row_reduction.hpp"
#include "solvers/prepare/trimmed_fit.hpp"

namespace djist {

/// Where columns are sparse or alike, a pursuit can miss one and blame its rows. So each suspect
/// gets a column of its own, and stays suspect only if DJ-EP on this node alone has a use for it.
template <class Scalar>
Indices confirmed_outliers(const Sensing<Scalar>& a, const Vector<Scalar>& y,
                           const TrimmedFit<Scalar>& fit, bool intercept);

/// Takes gaps, a constant and gross errors out of a node's rows, so that its solver, and with it
/// the neighbours, see an ordinary problem of the same n.
template <class Scalar>
class RowFilter {
 public:
  /// `settings` must outlive it. Throws InputError if no row would be left.
  RowFilter(std::unique_ptr<Sensing<Scalar>> a, const Settings& settings);

  /// Whether pose() would return another A, apart from outliers.
  bool changes_rows(const Vector<Scalar>& y) const { return gaps_in(y) != gaps_; }
  /// Reduces `y`. Returns the A that goes with it, or null if that is the one last returned.
  std::unique_ptr<Sensing<Scalar>> pose(Vector<Scalar>& y);
  /// Fills in the outliers, and the intercept that goes with these coefficients.
  void report(const Vector<Scalar>& coefficients, bool real, Findings& findings) const;

 private:
  Indices gaps_in(const Vector<Scalar>& y) const;
  /// Returns the rows to drop, the gaps among them.
  Indices set_outliers_aside(Vector<Scalar>& y);

  const Settings& settings_;
  /// Released once no other rows can be chosen.
  std::shared_ptr<const Sensing<Scalar>> a_;
  RowReduction reduction_;
  bool is_posed_ = false;
  Indices gaps_;
  Indices outliers_;
  /// The conjugate of each column's mean, and each snapshot's mean, over the kept rows.
  Vector<Scalar> column_means_;
  Vector<Scalar> y_means_;
};

}  // namespace djist
