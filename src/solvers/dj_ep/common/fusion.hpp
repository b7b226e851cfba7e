#pragma once

#include "solvers/dj_ep/common/block.hpp"
#include "solvers/dj_ep/common/survey.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// The root's work: it joins the sum of all sites to the common part's prior, learns that prior and
/// the noise, and decides what the next sweep carries and when to stop.
class Fusion {
 public:
  Fusion(const Layout& layout, const Settings& settings, const Parameters& parameters);

  /// The verdict before any evidence. `overlap` is the Probe's.
  Verdict begin(const Survey& network, double overlap);
  Verdict judge(const Evidence& evidence, const Belief& belief);
  /// The last verdict: the answer of a lone node that holds the network's block.
  template <class Scalar>
  Verdict judge(const Block<Scalar>& block, const Belief& belief, const Units& units,
                const Workspace<Scalar>& work) const;
  /// To be called once the belief has taken the verdict.
  void follow(const Belief& belief);

  void transfer(Archive& archive);

 private:
  struct Moments {
    Reals mean;
    Vector<double> probability;
    /// Sums over the coefficients.
    double variance = 0;
    double shrinkage = 0;
    double evidence = 0;
  };

  void absorb(const Evidence& evidence, const Belief& belief);
  Moments denoise(inference::Prior& prior, const Reals& cavity, double noise, const Belief& belief);
  Moments posterior_of(const Reals& cavity, double noise, const Belief& belief);
  void learn_private_prior(const Evidence& evidence);
  bool has_calmed(const Moments& posterior, double noise, const Belief& belief);
  bool could_be_chance(const Moments& posterior) const;
  void ask_for_block(const Reals& cavity, Verdict& verdict) const;
  Verdict verdict(Reals mean, double step, double variance) const;

  Layout layout_;
  const Parameters& parameters_;
  Bands bands_;
  inference::UniformSupport support_;
  inference::SpikeAndSlab sparse_;
  inference::ScaleMixture mixture_;
  bool dense_;
  double nodes_ = 1;
  double rows_ = 0;
  double overlap_ = 1;
  bool wants_block_ = false;

  /// The sum of the damped sites.
  double precision_ = 0;
  Reals gradient_;
  double private_rate_ = 1;
  double private_slab_ = 1;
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

}  // namespace djist::ep
