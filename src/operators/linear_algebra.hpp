#pragma once

#include "djist/common/matrix.hpp"
#include "djist/operators/sensing.hpp"
#include "operators/conjugate_gradients.hpp"
#include "operators/operator_sensing.hpp"

namespace djist {

// Eigen's blocked products and factorisations. Each layer that used them itself would take many
// seconds to compile them again.

/// A B, A B^H and A^H B.
template <class Scalar>
Matrix<Scalar> times(const Matrix<Scalar>& a, const Matrix<Scalar>& b);

template <class Scalar>
Matrix<Scalar> times_adjoint(const Matrix<Scalar>& a, const Matrix<Scalar>& b) {
  return times<Scalar>(a, b.adjoint());
}

template <class Scalar>
Matrix<Scalar> adjoint_times(const Matrix<Scalar>& a, const Matrix<Scalar>& b) {
  return times<Scalar>(a.adjoint(), b);
}

/// Overwrites the lower triangle of `matrix` with its Cholesky factor; false if it has none.
template <class Scalar>
bool cholesky_in_place(Matrix<Scalar>& matrix);
/// Solves L L^H x = b in place, for L from cholesky_in_place().
template <class Scalar>
void cholesky_solve(const Matrix<Scalar>& factor, Vector<Scalar>& b);
/// The inverse of such an L.
template <class Scalar>
Matrix<Scalar> inverse_of_factor(const Matrix<Scalar>& factor);

/// The square R of A = Q R, for an A with no more columns than rows.
template <class Scalar>
Matrix<Scalar> triangular_factor(const Matrix<Scalar>& a);

/// The largest eigenvalue of A^H A by power iteration, which approaches it from below. It stops
/// when an iteration gains less than `tolerance`, relatively.
template <class Scalar>
double squared_spectral_norm(const Sensing<Scalar>& a, double tolerance, int threads);

/// The least-squares fit of y on `support`, of least norm if there are several, as an n-vector.
/// Several snapshots, and their fits, lie one after another.
template <class Scalar>
Vector<Scalar> least_squares(const Sensing<Scalar>& a, const Indices& support,
                             const Vector<Scalar>& y);

/// The lower triangle of A A^H, built from a few columns at a time.
template <class Scalar>
Matrix<Scalar> row_gram(const Sensing<Scalar>& a);

/// All of A, by columns or by rows, whichever costs less.
template <class Scalar>
Matrix<Scalar> dense_copy(const Sensing<Scalar>& a) {
  Matrix<Scalar> copy(a.rows(), a.cols());
  if (a.block_columns() < a.cols() || a.cols() <= a.rows()) {
    a.extract(a.all_columns(), copy.data());
    return copy;
  }
  Vector<Scalar> row;
  for (Index i = 0; i < a.rows(); ++i) {
    a.apply_adjoint(Vector<Scalar>::Unit(a.rows(), i), row);
    copy.row(i) = row.adjoint();
  }
  return copy;
}

/// A with each column divided by its divisor. It is a copy if A is dense or small; otherwise A must
/// outlive it.
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> divided_columns(const Sensing<Scalar>& a,
                                                 const Vector<double>& divisors) {
  constexpr std::int64_t most_copied_entries = 1 << 24;
  const bool copies =
      a.is_dense() || (a.has_columns() && std::int64_t{a.rows()} * a.cols() <= most_copied_entries);
  auto divided =
      copies ? make_sensing(dense_copy(a))
             : operator_sensing(OperatorPointer<Scalar>(OperatorPointer<Scalar>(), &a), false);
  divided->divide_columns(divisors);
  return divided;
}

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
