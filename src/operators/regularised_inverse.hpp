#pragma once

#include "djist/operators/sensing.hpp"

namespace djist {

/// (A A^H + rho I)^-1: from a Cholesky factor where A's columns are at hand and the factor is no
/// burden, else by the operator's own means, else by conjugate gradients.
template <class Scalar>
class RegularisedInverse {
 public:
  /// The memory that it will take.
  static double bytes_for(const Sensing<Scalar>& a);

  /// `a` must outlive it.
  RegularisedInverse(const Sensing<Scalar>& a, double rho);

  /// False if A's scale is too far from rho's for double precision.
  bool exists() const { return exists_; }
  void apply(Vector<Scalar>& b) const;

 private:
  const Sensing<Scalar>& a_;
  double rho_;
  Matrix<Scalar> factor_;
  bool exists_ = true;
};

}  // namespace djist
