#pragma once

#include <array>
#include <cstddef>

namespace djist::kernels {

/// A coefficient is zero, or drawn from a mixture of centred Gaussians. All its snapshots are drawn
/// from the same one.
struct SlabMixture {
  static constexpr std::size_t size = 3;
  using Values = std::array<double, size>;

  /// The last is the widest.
  Values variances{};
  Values weights{};
  /// Half the real numbers in all of a coefficient's snapshots.
  double half_dimension = 0.5;
  /// If positive, the observations' variance counts as an estimate from this many samples, so that
  /// a zero coefficient's observation has Student's tails.
  double freedom = 0;
};

/// Arrays of `count` values, one for each coefficient.
struct DenoiserArrays {
  std::size_t count = 0;
  /// The observation's squared size, as a mean over the snapshots.
  const double* energy = nullptr;
  /// That of its noise. With `common_variance`, one value serves for all.
  const double* variance = nullptr;
  bool common_variance = false;
  /// The prior odds that the coefficient is not zero.
  const double* odds = nullptr;

  double* probability = nullptr;
  /// How much likelier the observation is if the coefficient is not zero.
  double* evidence = nullptr;
  /// The posterior mean over the observation.
  double* shrinkage = nullptr;
  double* posterior_variance = nullptr;
};

/// For each Gaussian: how many coefficients are expected to come from it, and their squared sizes.
struct SlabStatistics {
  SlabMixture::Values counts{};
  SlabMixture::Values energies{};
};

SlabStatistics denoise(const SlabMixture& slab, const DenoiserArrays& arrays);

}  // namespace djist::kernels
