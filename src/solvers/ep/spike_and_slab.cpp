#include "solvers/ep/spike_and_slab.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace djist::ep {
namespace {

using Components = kernels::SlabMixture::Values;

Components usual_variances(double bulk, double band_energy) {
  const double widest = std::max(bulk, band_energy / 2);
  return {bulk, std::sqrt(bulk * widest), widest};
}

double sum_of(const Components& values) { return std::reduce(values.begin(), values.end()); }

}  // namespace

SpikeAndSlab::SpikeAndSlab(const Bands& bands, double expected_count, int real_numbers,
                           const Tuning& tuning)
    : tuning_(&tuning),
      slabs_(bands.count(), {usual_variances(std::min(1 / expected_count, 1.0), 1), usual_weights(),
                             real_numbers / 2.0}) {}

Components SpikeAndSlab::usual_weights() const {
  const double tail = tuning_->tail_weight;
  return {1 - tail, 0.8 * tail, 0.2 * tail};
}

void SpikeAndSlab::learn(Index band, const kernels::SlabStatistics& seen, double noise) {
  kernels::SlabMixture& slab = slabs_[band];
  const double imagined = tuning_->slab_pseudo_count;
  for (std::size_t j = 0; j < slab.weights.size(); ++j) {
    slab.weights[j] =
        (seen.counts[j] + imagined * usual_weights()[j]) / (sum_of(seen.counts) + imagined);
  }
  if (!(seen.counts[0] > 0)) return;
  const double fitted = seen.energies[0] / seen.counts[0];
  const double bulk = std::min(std::max(fitted, tuning_->least_slab_over_noise * noise), 1.0);
  // With unit columns and a unit y, a single band has an energy near 1.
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
}

}  // namespace djist::ep
