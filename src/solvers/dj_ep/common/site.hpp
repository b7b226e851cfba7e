#pragma once

#include "solvers/dj_ep/common/block.hpp"
#include "solvers/dj_ep/common/survey.hpp"
#include "solvers/dj_ep/support/answer.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// A node's factor in expectation propagation: what its own data say of the common part, as a
/// Gaussian with one precision. To its private part, the doubt about the common one is more noise.
template <class Scalar>
class Site {
 public:
  /// `given` must outlive it, and neither its A nor its y may be zero.
  Site(const Workspace<Scalar>& given, const Units& units, const Layout& layout);

  Probe probe(Probe zero);
  Evidence weigh(const Belief& belief);
  /// Takes as much of the last evidence as the root did, and follows the estimate.
  void follow(const Belief& belief);
  Block<Scalar> block(const Belief& belief) const;

  /// Once the belief is final, under a model that has one.
  const std::optional<Posterior<Scalar>>& private_part() const { return private_part_; }
  /// This node's noise over the network's.
  double noise_factor() const { return noise_factor_; }
  double noise(const Belief& belief) const { return noise_factor_ * belief.noise.value(); }
  const Plan& plan() const { return work_.plan; }
  void transfer(Archive& archive);

 private:
  Matrix<Scalar> residual(const Reals& x) const;
  void pose_cavity(const Belief& belief);
  void restart_private_part(const Belief& belief);
  void infer_private_part(const Belief& belief);
  void conclude(const Belief& belief);
  double learn_noise();

  Layout layout_;
  LocalProblem<Scalar> problem_;
  Workspace<Scalar> work_;
  inference::LinearStage<Scalar>& stage_;
  inference::UniformSupport support_;
  inference::SpikeAndSlab prior_;
  inference::Propagation<Scalar> ep_;
  std::optional<Posterior<Scalar>> private_part_;
  /// The damped site, as in Evidence, and the last undamped one.
  double precision_ = 0;
  Reals gradient_;
  double fresh_precision_ = 0;
  Reals fresh_gradient_;
  double noise_factor_ = 1;
};

}  // namespace djist::ep
