#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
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
  SpikeAndSlab(const Bands& bands, SupportModel& support, SlabParameters parameters)
      : bands_(bands), support_(support), parameters_(parameters), statistics_(bands.runs.size()) {
    clear();
  }

  /// Forgets the slabs. `variance` is that of the bulk.
  void restart(double variance) {
    slabs_.assign(bands_.count(), {usual_variances(std::min(variance, 1.0), 1), usual_weights()});
  }

  /// Also forgets the last posterior.
  void clear() {
    restart(1 / support_.count());
    probability_.setZero(std::reduce(bands_.sizes.begin(), bands_.sizes.end()));
    likelihood_ratio_.setOnes(probability_.size());
    earlier_count_ = 0;
  }

  /// As kernels::SlabMixture::freedom; 0 for Gaussian tails.
  void set_freedom(double freedom) { freedom_ = freedom; }

  Denoised denoise(const Observations& seen) override {
    const auto [first, count, band] = seen.run;
    kernels::SlabMixture slab = slabs_[band];
    slab.half_dimension = seen.half_dimension;
    slab.freedom = freedom_;
    const RunArray odds = support_.odds(seen.run);
    Denoised denoised{RunArray(count), RunArray(count)};
    statistics_[seen.position] = kernels::denoise(
        slab, {static_cast<std::size_t>(count), seen.energy.data(), seen.variance.data(),
               seen.variance.size() == 1, odds.data(), &probability_[first],
               &likelihood_ratio_[first], denoised.shrinkage.data(), denoised.variance.data()});
    return denoised;
  }

  Learned learn(double noise) override {
    std::vector<kernels::SlabStatistics> sums(bands_.count());
    double count = 0;
    for (std::size_t at = 0; at < statistics_.size(); ++at) {
      kernels::SlabStatistics& sum = sums[bands_.runs[at].band];
      for (std::size_t j = 0; j < sum.counts.size(); ++j) {
        sum.counts[j] += statistics_[at].counts[j];
        sum.energies[j] += statistics_[at].energies[j];
      }
      count += sum_of(statistics_[at].counts);
    }
    for (Index band = 0; band < bands_.count(); ++band) refit(slabs_[band], sums[band], noise);
    const double surge = count - std::max(std::exchange(earlier_count_, count), support_.count());
    support_.learn(probability_);
    return {.surge = std::max(surge, 0.0)};
  }

  double log_likelihood(const Observations& seen) const override {
    const kernels::SlabMixture& slab = slabs_[seen.run.band];
    const RunArray odds = support_.odds(seen.run);
    Eigen::ArrayXXd logs(seen.run.count, slab.weights.size() + 1);
    for (std::size_t j = 0; j <= slab.weights.size(); ++j) {
      const RunArray variance = seen.each_variance() + (j > 0 ? slab.variances[j - 1] : 0);
      auto column = logs.col(static_cast<Eigen::Index>(j));
      column = -seen.half_dimension * (variance.log() + seen.energy / variance);
      if (j > 0) column += (slab.weights[j - 1] * odds).log();
    }
    return (normalise_rows(logs) - odds.log1p()).sum();
  }

  /// For each index: the posterior probability that it is not zero, and the likelihood ratio for
  /// that from the cavity alone.
  const Vector<double>& probability() const { return probability_; }
  const Vector<double>& likelihood_ratio() const { return likelihood_ratio_; }

  void transfer(Archive& archive) {
    for (kernels::SlabMixture& slab : slabs_) {
      for (double& variance : slab.variances) archive(variance);
      for (double& weight : slab.weights) archive(weight);
    }
    archive(probability_, earlier_count_);
  }

 private:
  using Components = kernels::SlabMixture::Values;

  static Components usual_variances(double bulk, double band_energy) {
    const double widest = std::max(bulk, band_energy / 2);
    return {bulk, std::sqrt(bulk * widest), widest};
  }

  static double sum_of(const Components& values) {
    return std::reduce(values.begin(), values.end());
  }

  Components usual_weights() const {
    const double tail = parameters_.tail_weight;
    return {1 - tail, 0.8 * tail, 0.2 * tail};
  }

  void refit(kernels::SlabMixture& slab, const kernels::SlabStatistics& seen, double noise) const {
    const double imagined = parameters_.pseudo_count;
    for (std::size_t j = 0; j < slab.weights.size(); ++j) {
      slab.weights[j] =
          (seen.counts[j] + imagined * usual_weights()[j]) / (sum_of(seen.counts) + imagined);
    }
    if (!(seen.counts[0] > 0)) return;
    const double fitted = seen.energies[0] / seen.counts[0];
    const double bulk = std::min(std::max(fitted, parameters_.least_over_noise * noise), 1.0);
    slab.variances = usual_variances(bulk, slabs_.size() > 1 ? sum_of(seen.energies) : 1);
    for (std::size_t j = 1; j < slab.variances.size(); ++j) {
      const double trust = seen.counts[j] / (seen.counts[j] + imagined);
      if (trust > 0) {
        slab.variances[j] *= std::pow(seen.energies[j] / seen.counts[j] / slab.variances[j], trust);
      }
      slab.variances[j] = std::clamp(slab.variances[j], slab.variances[j - 1], 1.0);
    }
  }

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
