#pragma once

#include "solvers/prepared_problem.hpp"

namespace djist {

/// A node's last look at its answer, in the units of its problem. It sends nothing.
template <class Scalar>
class Review {
 public:
  /// `solution` has its support. All four must outlive the review, which changes the last two.
  Review(const PreparedProblem<Scalar>& prepared, const Settings& settings,
         Estimate<Scalar>& estimate, Solution& solution);

  /// Sets to zero what noise_on_weak_columns() finds.
  void clear_weak_columns();
  /// Scales a snapshot that fits worse than zero back to its best multiple.
  void keep_no_worse_than_zero();
  /// Fills in the findings, and changes no value. The cause is sought only if the answer looks
  /// doubtful. `nodes` is the size of the network.
  void diagnose(std::int64_t steps, int nodes);
  /// |y - A x|
  double misfit() const { return safe_norm<Scalar>(problem_.y - fit_); }

 private:
  /// The error of a coefficient, given the sizes of all.
  double deviation_of(const Vector<double>& sizes) const;
  /// What the node can tell of the squared error of its answer, as a share of the answer's energy
  /// in the user's units. It serves any algorithm: it needs only A, y and the answer. The values
  /// rest on the rows of so many `nodes`; `agreement`, from 0 to 1, is how far the neighbours have
  /// borne the support out.
  double expected_error(double nodes, double agreement) const;

  const PreparedProblem<Scalar>& prepared_;
  const LocalProblem<Scalar>& problem_;
  const Settings& settings_;
  Estimate<Scalar>& estimate_;
  Solution& solution_;
  /// A x
  Vector<Scalar> fit_;
};

/// Whether a finished solution holds nothing but the signal's mean, although y has more.
bool is_only_the_mean(const Solution& solution, Basis basis);

}  // namespace djist
