#pragma once

#include "djist/solvers/solver.hpp"
#include "solvers/jsm/survey.hpp"

namespace djist::jsm {

/// A node's y = A x in the agreed units, and the covariance C = noise I + A diag(variances) A^H.
///
/// Where A can be held, C is factored exactly. Otherwise A A^H is taken for a multiple of I, as it
/// is for a mask, and a step costs a few products.
template <class Scalar>
class ScaledSystem {
 public:
  static bool can_hold(const Sensing<Scalar>& a);

  ScaledSystem(const LocalProblem<Scalar>& problem, const Vector<double>& column_norms,
               const Units& units);

  Index cols() const { return a_.cols(); }
  /// Rows beyond the n-th are rotated away. They hold nothing but noise, of this energy.
  Index spare_rows() const { return spare_rows_; }
  double spare_energy() const { return spare_energy_; }

  const Vector<Scalar>& y() const { return y_; }
  Vector<Scalar> apply(const Vector<Scalar>& x) const;
  Vector<Scalar> adjoint(const Vector<Scalar>& r) const;

  /// With one variance for all coefficients.
  void factor(double noise, double variance);
  /// Only where A is held. Returns the diagonal of A^H C^-1 A.
  Vector<double> factor(double noise, const Vector<double>& variances);

  /// C^-1 r
  Vector<Scalar> solve(const Vector<Scalar>& r) const;
  double inverse_trace() const { return inverse_trace_; }
  /// The mean of the diagonal of A^H C^-1 A.
  double mean_curvature() const { return mean_curvature_; }

 private:
  void hold();
  void invert_factor(Matrix<Scalar> covariance, double noise);

  const Sensing<Scalar>& a_;
  bool held_;
  /// What each column of `a_` is multiplied by.
  Vector<double> scales_;
  Vector<Scalar> y_;
  Matrix<Scalar> matrix_;
  Matrix<Scalar> gram_;
  Index spare_rows_ = 0;
  double spare_energy_ = 0;
  double row_energy_ = 0;

  /// The inverse of C's Cholesky factor, or where A is not held, C's one eigenvalue.
  Matrix<Scalar> whitener_;
  double eigenvalue_ = 1;
  double inverse_trace_ = 0;
  double mean_curvature_ = 0;
};

}  // namespace djist::jsm
