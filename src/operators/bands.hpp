#pragma once

#include <array>
#include <vector>

#include "djist/operators/basis.hpp"
#include "operators/line_transform.hpp"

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

inline void append_to_band(Bands& bands, Index band, Index count) {
  bands.sizes[band] += count;
  while (count > 0) {
    const Bands::Run last = bands.runs.empty() ? Bands::Run{.band = -1} : bands.runs.back();
    if (last.band != band || last.count == Bands::longest_run) {
      bands.runs.push_back({last.first + last.count, 0, band});
    }
    const Index taken = std::min(count, Bands::longest_run - bands.runs.back().count);
    bands.runs.back().count += taken;
    count -= taken;
  }
}

/// Consecutive positions along one axis that stay in the coarse part for `depth` levels.
struct AxisPart {
  Index count;
  std::size_t depth;
};

/// A DFT has its low frequencies at both ends.
inline std::vector<AxisPart> axis_parts(Index length, std::size_t levels, bool mirrored) {
  std::vector<AxisPart> front;
  std::vector<AxisPart> back;
  for (std::size_t depth = 0; depth <= levels; ++depth) {
    const Index coarse = depth < levels ? (length + 1) / 2 : 0;
    const Index negative = mirrored ? length / 2 - coarse / 2 : 0;
    front.insert(front.begin(), {length - coarse - negative, depth});
    back.push_back({negative, depth});
    length = coarse;
  }
  front.insert(front.end(), back.begin(), back.end());
  std::erase_if(front, [](const AxisPart& part) { return part.count == 0; });
  return front;
}

inline Bands single_band(Index n) {
  Bands bands{{}, {0}};
  append_to_band(bands, 0, n);
  return bands;
}

/// The octaves of frequency or the levels of a wavelet, in 2-D by direction too. The coarsest,
/// which have too few coefficients to learn from, form band 0. The identity basis has one band.
inline Bands bands_of(Basis basis, ImageShape shape) {
  if (basis == Basis::identity) return single_band(shape.height * shape.width);
  constexpr Index most_coarsest_coefficients = 128;
  std::size_t levels = 0;
  for (ImageShape corner = shape; corner.height * corner.width > most_coarsest_coefficients;
       corner = coarse_part(corner)) {
    ++levels;
  }
  const auto across = axis_parts(shape.width, levels, basis == Basis::fourier);
  Bands bands;
  // For each level: the band that is fine across, down, and both. Each is numbered when first met.
  std::vector<std::array<Index, 3>> numbers(levels + 1, {-1, -1, -1});
  for (const AxisPart& down : axis_parts(shape.height, levels, basis == Basis::fourier)) {
    for (Index row = 0; row < down.count; ++row) {
      for (const AxisPart& part : across) {
        const int direction = part.depth < down.depth ? 0 : (down.depth < part.depth ? 1 : 2);
        Index& band = numbers[std::min(part.depth, down.depth)][direction];
        if (band < 0) {
          band = bands.count();
          bands.sizes.push_back(0);
        }
        append_to_band(bands, band, part.count);
      }
    }
  }
  return bands;
}

}  // namespace djist
