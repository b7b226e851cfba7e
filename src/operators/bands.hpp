#pragma once

#include <vector>

#include "djist/operators/basis.hpp"

namespace djist {

/// A partition of the coefficients into groups of like scale.
struct Bands {
  /// Consecutive indices of one band.
  struct Run {
    Index first = 0;
    Index count = 0;
    Index band = 0;
  };
  /// A run's working values then stay in the nearest cache.
  static constexpr Index longest_run = 512;

  /// They cover all indices, in order.
  std::vector<Run> runs;
  Indices sizes;

  Index count() const { return static_cast<Index>(sizes.size()); }
};

Bands single_band(Index n);
/// The octaves of frequency or the levels of a wavelet, in 2-D by direction too. The coarsest,
/// which have too few coefficients to learn from, form band 0. The identity basis has one band.
Bands bands_of(Basis basis, ImageShape shape);

}  // namespace djist
