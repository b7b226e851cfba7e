#pragma once

#include "djist/operators/sensing.hpp"
#include "operators/dense.hpp"
#include "operators/operator_sensing.hpp"

namespace djist {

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

}  // namespace djist
