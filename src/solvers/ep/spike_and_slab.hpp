#pragma once

#include <vector>

#include "djist/common/archive.hpp"
#include "kernels/denoiser.hpp"
#include "operators/bands.hpp"
#include "solvers/ep/tuning.hpp"

namespace djist::ep {

/// The prior: a coefficient is zero, or drawn from its band's slab, a mixture of three centred
/// Gaussians that is learned by expectation maximisation. The narrowest fits the bulk, the widest
/// could explain half of the band's energy alone, and the third lies between them. Real signals
/// need all three: their largest coefficient is often hundreds of times the typical one.
class SpikeAndSlab {
 public:
  /// `expected_count` coefficients share an energy of 1. Each has `real_numbers` in all its
  /// snapshots.
  SpikeAndSlab(const Bands& bands, double expected_count, int real_numbers, const Tuning& tuning);

  const kernels::SlabMixture& slab(Index band) const { return slabs_[band]; }
  /// Refits a band's slab to what the denoiser saw. `noise` is that of one measurement.
  void learn(Index band, const kernels::SlabStatistics& seen, double noise);

  void transfer(Archive& archive);

 private:
  kernels::SlabMixture::Values usual_weights() const;

  const Tuning* tuning_;
  std::vector<kernels::SlabMixture> slabs_;
};

}  // namespace djist::ep
