#pragma once

#include <vector>

#include "djist/common/archive.hpp"
#include "inference/priors/prior.hpp"
#include "kernels/denoiser.hpp"

namespace djist::inference {

struct SlabParameters {
  /// The usual weight of the slab's two wide Gaussians, which counts as so many coefficients.
  double tail_weight = 0.09;
  double pseudo_count = 6;
  /// A slab as narrow as the noise would be a second spike, and every index could then be on.
  double least_over_noise = 8;
};

/// The chance that each coefficient is not zero, before its own data are seen.
class SupportModel {
 public:
  virtual ~SupportModel() = default;
  virtual RunArray odds(const Bands::Run& run) const = 0;
  virtual void learn(const Vector<double>& probability) = 0;
  /// The expected size of the support.
  virtual double count() const = 0;
};

/// One chance for all n indices.
struct UniformSupport final : SupportModel {
  UniformSupport(Index size, double first_rate, bool is_learned)
      : n(size), rate(first_rate), learns(is_learned) {}

  RunArray odds(const Bands::Run& run) const override {
    return RunArray::Constant(run.count, rate / (1 - rate));
  }
  void learn(const Vector<double>& probability) override {
    if (learns) rate = (probability.sum() + 1) / (n + 2);
  }
  double count() const override { return rate * n; }

  double n;
  double rate;
  bool learns;
};

/// The prior for sparse signals: a coefficient is zero, or drawn from its band's slab, a mixture of
/// three centred Gaussians that is learned by expectation maximisation. The narrowest fits the
/// bulk, the widest could explain half of the band's energy alone, and the third lies between them.
class SpikeAndSlab final : public Prior {
 public:
  /// The first two must outlive it. All coefficients together have an energy near 1.
  SpikeAndSlab(const Bands& bands, SupportModel& support, SlabParameters parameters);

  /// Forgets the slabs. `variance` is that of the bulk.
  void restart(double variance);
  /// Also forgets the last posterior.
  void clear();
  /// As kernels::SlabMixture::freedom; 0 for Gaussian tails.
  void set_freedom(double freedom) { freedom_ = freedom; }

  Denoised denoise(const Observations& seen) override;
  Learned learn(double noise) override;
  double log_likelihood(const Observations& seen) const override;

  /// For each index: the posterior probability that it is not zero, and the likelihood ratio for
  /// that from the cavity alone.
  const Vector<double>& probability() const { return probability_; }
  const Vector<double>& likelihood_ratio() const { return likelihood_ratio_; }

  void transfer(Archive& archive);

 private:
  kernels::SlabMixture::Values usual_weights() const;
  void refit(kernels::SlabMixture& slab, const kernels::SlabStatistics& seen, double noise) const;

  const Bands& bands_;
  SupportModel& support_;
  SlabParameters parameters_;
  std::vector<kernels::SlabMixture> slabs_;
  double freedom_ = 0;
  Vector<double> probability_;
  Vector<double> likelihood_ratio_;
  /// For each run, from the last denoise().
  std::vector<kernels::SlabStatistics> statistics_;
  double earlier_count_ = 0;
};

}  // namespace djist::inference
