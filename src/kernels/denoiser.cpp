#include "kernels/denoiser.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/denoiser.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace djist::kernels::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;
using Pack = hn::Vec<Tag>;
constexpr std::size_t lanes = hn::MaxLanes(Tag());
constexpr std::size_t components = SlabMixture::size;

HWY_INLINE Pack all(double value) { return hn::Set(Tag(), value); }
/// exp(x), but never so small that products of it underflow.
HWY_INLINE Pack bounded_exp(Pack x) { return hn::Exp(Tag(), hn::Max(x, all(-200))); }

class Denoiser {
 public:
  HWY_INLINE explicit Denoiser(const SlabMixture& slab) : slab_(slab) {
    for (std::size_t j = 0; j < components; ++j) {
      log_weight_[j] = all(std::log(slab.weights[j]));
      counts_[j] = energies_[j] = all(0);
    }
  }

  /// One pack of coefficients, from position `at`.
  HWY_INLINE void run(const DenoiserArrays& arrays, std::size_t at) {
    if (!arrays.common_variance) set_variance(hn::LoadU(Tag(), arrays.variance + at));
    const Pack energy = hn::LoadU(Tag(), arrays.energy + at);
    const Pack surprise = energy * surprise_scale_;

    // Logarithms of densities, relative to the widest Gaussian's exponential.
    Pack spike = hn::Neg(surprise * gain_[components - 1]);
    if (slab_.freedom > 0) {
      spike = all(-slab_.half_dimension * (slab_.freedom + 1)) *
              hn::Log(Tag(), all(1) - spike * all(1 / (slab_.half_dimension * slab_.freedom)));
    }
    Pack density[components];
    Pack largest = spike;
    for (std::size_t j = 0; j < components; ++j) {
      density[j] = log_height_[j] - surprise * (loss_[j] - loss_[components - 1]);
      largest = hn::Max(largest, density[j]);
    }
    spike = bounded_exp(spike - largest);
    Pack slab = all(0);
    for (Pack& value : density) slab = slab + (value = bounded_exp(value - largest));

    const Pack odds = hn::LoadU(Tag(), arrays.odds + at);
    const Pack normaliser = odds / hn::MulAdd(odds, slab, spike);
    Pack shrinkage = all(0);
    Pack squared_shrinkage = all(0);
    for (std::size_t j = 0; j < components; ++j) {
      const Pack share = density[j] * normaliser;
      const Pack kept = share * gain_[j];
      counts_[j] = counts_[j] + share;
      energies_[j] = hn::MulAdd(kept, hn::MulAdd(gain_[j], energy, variance_), energies_[j]);
      shrinkage = shrinkage + kept;
      squared_shrinkage = hn::MulAdd(kept, gain_[j], squared_shrinkage);
    }
    const Pack disagreement = hn::Max(squared_shrinkage - shrinkage * shrinkage, all(0));
    hn::StoreU(hn::Min(slab * normaliser, all(1)), Tag(), arrays.probability + at);
    hn::StoreU(slab / spike, Tag(), arrays.evidence + at);
    hn::StoreU(shrinkage, Tag(), arrays.shrinkage + at);
    hn::StoreU(hn::MulAdd(shrinkage, variance_, disagreement * energy), Tag(),
               arrays.posterior_variance + at);
  }

  HWY_INLINE void set_variance(Pack variance) {
    variance_ = variance;
    surprise_scale_ = all(slab_.half_dimension) / variance;
    for (std::size_t j = 0; j < components; ++j) {
      const Pack precision = all(1) / (all(slab_.variances[j]) + variance);
      gain_[j] = all(slab_.variances[j]) * precision;
      loss_[j] = variance * precision;
      log_height_[j] =
          hn::MulAdd(all(slab_.half_dimension), hn::Log(Tag(), loss_[j]), log_weight_[j]);
    }
  }

  HWY_INLINE SlabStatistics statistics() const {
    SlabStatistics sums;
    for (std::size_t j = 0; j < components; ++j) {
      sums.counts[j] = hn::GetLane(hn::SumOfLanes(Tag(), counts_[j]));
      sums.energies[j] = hn::GetLane(hn::SumOfLanes(Tag(), energies_[j]));
    }
    return sums;
  }

 private:
  SlabMixture slab_;
  Pack log_weight_[components];
  Pack variance_ = all(1);
  Pack surprise_scale_ = all(1);
  Pack gain_[components] = {};
  Pack loss_[components] = {};
  Pack log_height_[components] = {};
  Pack counts_[components];
  Pack energies_[components];
};

}  // namespace

SlabStatistics denoise(const SlabMixture& slab, const DenoiserArrays& arrays) {
  Denoiser denoiser(slab);
  if (arrays.common_variance) denoiser.set_variance(all(*arrays.variance));
  const std::size_t whole = arrays.count - arrays.count % lanes;
  for (std::size_t at = 0; at < whole; at += lanes) denoiser.run(arrays, at);
  if (whole == arrays.count) return denoiser.statistics();

  // The last pack is filled up with coefficients that have odds 0, and so count for nothing.
  const std::size_t rest = arrays.count - whole;
  double in[3][lanes] = {};
  double out[4][lanes];
  std::copy_n(arrays.energy + whole, rest, in[0]);
  std::fill_n(in[1], lanes, 1);
  if (!arrays.common_variance) std::copy_n(arrays.variance + whole, rest, in[1]);
  std::copy_n(arrays.odds + whole, rest, in[2]);
  denoiser.run({lanes, in[0], in[1], arrays.common_variance, in[2], out[0], out[1], out[2], out[3]},
               0);
  std::copy_n(out[0], rest, arrays.probability + whole);
  std::copy_n(out[1], rest, arrays.evidence + whole);
  std::copy_n(out[2], rest, arrays.shrinkage + whole);
  std::copy_n(out[3], rest, arrays.posterior_variance + whole);
  return denoiser.statistics();
}

}  // namespace djist::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace djist::kernels {

SlabStatistics denoise(const SlabMixture& slab, const DenoiserArrays& arrays) {
  return DJIST_DISPATCH(denoise)(slab, arrays);
}

}  // namespace djist::kernels
#endif
