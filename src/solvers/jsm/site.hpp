#pragma once

#include "solvers/jsm/messages.hpp"
#include "solvers/jsm/private_part.hpp"

namespace djist::jsm {

/// A node's factor in expectation propagation: what its own data say of the common part, as a
/// Gaussian with one precision. It never sees the tree.
template <class Scalar>
class Site {
 public:
  Site(const LocalProblem<Scalar>& problem, const Vector<double>& column_norms, const Units& units,
       const Shape& shape);

  Probe probe();
  Evidence weigh(const Belief& belief);
  /// Takes as much of the last evidence as the root did, and follows the estimate.
  void follow(const Belief& belief);

  /// Empty until there has been a sweep, and under the common model.
  const PrivatePart<Scalar>& private_part() const { return private_; }
  double noise(const Belief& belief) const { return noise_factor_ * belief.noise.value(); }
  void transfer(Archive& archive);

 private:
  double curvature_along(const Reals& change) const;
  /// Learns this node's share of the noise from C^-1 times its residual. Returns the misfit.
  double learn_noise(const Vector<Scalar>& weighted_residual, double noise);

  Shape shape_;
  ScaledSystem<Scalar> system_;
  Index rows_;
  PrivatePart<Scalar> private_;
  /// The damped site, as in Evidence, and the last undamped one.
  double precision_ = 0;
  Reals gradient_;
  double fresh_precision_ = 0;
  Reals fresh_gradient_;
  /// This node's noise over the network's.
  double noise_factor_ = 1;
  /// The cavity variance of the last sweep.
  double variance_ = 1;
};

}  // namespace djist::jsm
