#include "inference/priors/spike_and_slab.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace djist::inference {
namespace {

using Components = kernels::SlabMixture::Values;

Components usual_variances(double bulk, double band_energy) {
  const double widest = std::max(bulk, band_energy / 2);
  return {bulk, std::sqrt(bulk * widest), widest};
}

double sum_of(const Components& values) { return std::reduce(values.begin(), values.end()); }

}  // namespace

SpikeAndSlab::SpikeAndSlab(const Bands& bands, SupportModel& support, SlabParameters parameters)
    : bands_(bands), support_(support), parameters_(parameters), statistics_(bands.runs.size()) {
  clear();
}

void SpikeAndSlab::restart(double variance) {
  slabs_.assign(bands_.count(), {usual_variances(std::min(variance, 1.0), 1), usual_weights()});
}

void SpikeAndSlab::clear() {
  restart(1 / support_.count());
  probability_.setZero(std::reduce(bands_.sizes.begin(), bands_.sizes.end()));
  likelihood_ratio_.setOnes(probability_.size());
  earlier_count_ = 0;
}

Components SpikeAndSlab::usual_weights() const {
  const double tail = parameters_.tail_weight;
  return {1 - tail, 0.8 * tail, 0.2 * tail};
}

Denoised SpikeAndSlab::denoise(const Observations& seen) {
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

double SpikeAndSlab::log_likelihood(const Observations& seen) const {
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

Learned SpikeAndSlab::learn(double noise) {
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

void SpikeAndSlab::refit(kernels::SlabMixture& slab, const kernels::SlabStatistics& seen,
                         double noise) const {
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

void SpikeAndSlab::transfer(Archive& archive) {
  for (kernels::SlabMixture& slab : slabs_) {
    for (double& variance : slab.variances) archive(variance);
    for (double& weight : slab.weights) archive(weight);
  }
  archive(probability_, earlier_count_);
}

}  // namespace djist::inference
