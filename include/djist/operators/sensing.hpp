#pragma once

#include <memory>
#include <span>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"
#include "djist/operators/linear_operator.hpp"

namespace djist {

/// A node's operator as a solver sees it: from coefficients in the basis to measurements, with
/// columns that can be rescaled and taken a few at a time.
/// Pointers are to contiguous arrays of the stated length.
template <class Scalar>
class Sensing : public LinearOperator<Scalar> {
 public:
  using typename LinearOperator<Scalar>::Input;
  using typename LinearOperator<Scalar>::Output;

  void forward(Input x, Output y) const override;
  void adjoint(Input y, Output x) const override;
  bool has_columns() const override { return true; }

  /// out[j] = (column columns[j])^H r, for r of length m.
  virtual void correlate(std::span<const Index> columns, const Scalar* r, Scalar* out) const = 0;
  /// out += sum over j of weights[j] * (column columns[j]), for out of length m.
  virtual void accumulate(std::span<const Index> columns, const Scalar* weights,
                          Scalar* out) const = 0;
  /// Writes the columns side by side into `out`, of length m * columns.size().
  void extract(std::span<const Index> columns, Scalar* out) const override = 0;
  /// Divides column i by divisors[i].
  virtual void divide_columns(const Vector<double>& divisors) = 0;
  /// The Euclidean norm of each column, free of overflow and underflow. Without has_columns(), it
  /// is an estimate.
  Vector<double> column_norms() const override = 0;

  /// How many columns to take at a time, so that accumulate() finds in cache what correlate() read.
  /// It is n where a call costs the same for any number of columns; then calls are not thread-safe.
  virtual Index block_columns() const = 0;
  /// The matrix itself if it is stored dense, otherwise null.
  virtual const Matrix<Scalar>* dense() const { return nullptr; }
  /// Whether all m n entries are stored, even if not as dense() would give them.
  virtual bool is_dense() const { return dense() != nullptr; }

  /// out = A x
  void apply(const Vector<Scalar>& x, Vector<Scalar>& out) const;
  /// out = A^H r
  void apply_adjoint(const Vector<Scalar>& r, Vector<Scalar>& out) const;
  /// 0 .. n - 1
  std::span<const Index> all_columns() const { return all_columns_; }

 protected:
  explicit Sensing(Index cols);

 private:
  Indices all_columns_;
};

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> make_sensing(Matrix<Scalar> a);
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> make_sensing(SparseMatrix<Scalar> a);

}  // namespace djist
