#pragma once

#include "djist/operators/sensing.hpp"
#include "operators/conjugate_gradients.hpp"
#include "operators/linear_algebra.hpp"

namespace djist {

/// (A A^H + rho I)^-1: from a Cholesky factor where A's columns are at hand and the factor is no
/// burden, else by the operator's own means, else by conjugate gradients.
template <class Scalar>
class RegularisedInverse {
 public:
  /// The memory that it will take.
  static double bytes_for(const Sensing<Scalar>& a) {
    return is_factored(a) ? std::pow(a.rows(), 2) * sizeof(Scalar) : 0;
  }

  /// `a` must outlive it.
  RegularisedInverse(const Sensing<Scalar>& a, double rho) : a_(a), rho_(rho) {
    if (!is_factored(a)) return;
    factor_ = row_gram(a);
    factor_.diagonal().array() += rho;
    exists_ = cholesky_in_place(factor_) && factor_.allFinite();
  }

  /// False if A's scale is too far from rho's for double precision.
  bool exists() const { return exists_; }

  void apply(Vector<Scalar>& b) const {
    if (factor_.size() > 0) return cholesky_solve(factor_, b);
    if (a_.solve_regularised(rho_, b)) return;
    Matrix<Scalar> between(a_.cols(), 1);
    const auto multiply = [&](const Matrix<Scalar>& u, Matrix<Scalar>& product) {
      a_.adjoint(u, between);
      a_.forward(between, product);
      product += rho_ * u;
    };
    Matrix<Scalar> solution = Matrix<Scalar>::Zero(b.size(), 1);
    conjugate_gradients<Scalar>(multiply, Vector<double>::Ones(b.size()), b, {1e-8, 1000},
                                solution);
    b = solution;
  }

 private:
  /// Beyond this, one solve with the factor of a sparse A costs more than conjugate gradients.
  static constexpr Index most_factored_sparse_rows = 2048;

  static bool is_factored(const Sensing<Scalar>& a) {
    return a.has_columns() && (a.is_dense() || a.rows() <= most_factored_sparse_rows);
  }

  const Sensing<Scalar>& a_;
  double rho_;
  Matrix<Scalar> factor_;
  bool exists_ = true;
};

}  // namespace djist
