#pragma once

#include "solvers/jsm/messages.hpp"
#include "solvers/jsm/survey.hpp"

namespace djist::jsm {

/// The root's work: it joins the sum of all sites to the common part's prior, learns that prior and
/// the noise, and decides what the next sweep carries and when to stop.
class Fusion {
 public:
  explicit Fusion(const Shape& shape);

  /// The verdict before any evidence. `overlap` is the Probe's.
  Verdict begin(const Survey& network, double overlap);
  Verdict judge(const Evidence& evidence, const Belief& belief);
  /// To be called once the belief has taken the verdict.
  void follow(const Belief& belief);

  void transfer(Archive& archive);

 private:
  struct Posterior {
    Reals mean;
    Vector<double> probability;
    /// Sums over the coefficients.
    double variance = 0;
    double energy = 0;
  };

  void absorb(const Evidence& evidence, const Belief& belief);
  Posterior denoise(const Reals& cavity, double noise, const Belief& belief) const;
  void learn_common_prior(const Posterior& posterior);
  void learn_private_prior(const Evidence& evidence);
  bool has_calmed(const Posterior& posterior, double noise, const Belief& belief);
  bool could_be_chance(const Posterior& posterior) const;
  Verdict verdict(Reals mean, double step, double variance) const;

  Shape shape_;
  double nodes_ = 1;
  double rows_ = 0;
  double overlap_ = 1;

  /// The sum of the damped sites.
  double precision_ = 0;
  Reals gradient_;
  BernoulliGaussian prior_;
  BernoulliGaussian private_prior_;
  double noise_ = 0;
  double damping_ = 1;
  double damping_ceiling_ = 1;
  Reals last_change_;

  std::int32_t sweeps_ = 0;
  std::int32_t refinements_ = 0;
  double last_cavity_noise_ = 0;
  double last_variance_ = 0;
  /// Where the present calm began, and how many undamped sweeps it is worth.
  Reals calm_mean_;
  double calm_noise_ = 0;
  double calm_sweeps_ = 0;
};

}  // namespace djist::jsm
