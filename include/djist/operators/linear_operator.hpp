#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <variant>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"
#include "djist/operators/basis.hpp"

namespace djist {

/// An m x n matrix that is known by its products. Derive from it to bring your own: only the first
/// four functions are needed. They are called from one thread at a time.
template <class Scalar>
class LinearOperator {
 public:
  /// Vectors side by side.
  using Input = const Eigen::Ref<const Matrix<Scalar>>&;
  using Output = Eigen::Ref<Matrix<Scalar>>;

  virtual ~LinearOperator() = default;

  virtual Index rows() const = 0;
  virtual Index cols() const = 0;
  /// y = A x. `y` has its size already, and does not overlap `x`.
  virtual void forward(Input x, Output y) const = 0;
  /// x = A^H y
  virtual void adjoint(Input y, Output x) const = 0;

  /// Whether extract() and column_norms() are cheap and exact.
  virtual bool has_columns() const { return false; }
  /// Writes the columns side by side into `out`. By default it takes a product for each.
  virtual void extract(std::span<const Index> columns, Scalar* out) const;
  /// The Euclidean norm of each column; empty if they are not known.
  virtual Vector<double> column_norms() const { return {}; }
  /// The c for which A A^H = c I, if the rows are orthogonal and equally long; otherwise 0.
  virtual double row_energy() const { return 0; }
  /// Replaces b by (A A^H + rho I)^-1 b, or returns false if there is no fast way to.
  virtual bool solve_regularised(double rho, Output b) const;
};

template <class Scalar>
using OperatorPointer = std::shared_ptr<const LinearOperator<Scalar>>;

/// A node's A: stored, or known by its products.
using AnyOperator = std::variant<AnyMatrix, OperatorPointer<double>, OperatorPointer<Complex>>;

struct OperatorShape {
  Eigen::Index rows = 0;
  Eigen::Index cols = 0;
  bool complex = false;
};
OperatorShape shape_of(const AnyOperator& a);

/// The product `outer` `inner`. Throws InputError, naming both shapes, if they do not fit.
template <class Scalar>
OperatorPointer<Scalar> chain(OperatorPointer<Scalar> outer, OperatorPointer<Scalar> inner);
/// Keeps these of n samples, in this order. Throws InputError unless they are distinct and in
/// range.
template <class Scalar>
OperatorPointer<Scalar> sampling_operator(Index n, Indices kept);
/// From coefficients in `basis` to the signal.
template <class Scalar>
OperatorPointer<Scalar> synthesis_operator(Basis basis, ImageShape shape, int threads = 1);
/// From the signal to its coefficients. With Basis::fourier, this is the unitary DFT.
template <class Scalar>
OperatorPointer<Scalar> analysis_operator(Basis basis, ImageShape shape, int threads = 1);
/// A real operator, for complex vectors.
OperatorPointer<Complex> complex_operator(OperatorPointer<double> real);

/// The adjoint test: how far <A x, y> is from <x, A^H y> for random x and y, relative to their
/// usual size. It is near 1e-15 for a true adjoint, and near 1 for a wrong one.
template <class Scalar>
double adjoint_mismatch(const LinearOperator<Scalar>& a, std::uint64_t seed = 0);

}  // namespace djist
