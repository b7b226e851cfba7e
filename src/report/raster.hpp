#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace djist::report {

using Rgb = std::array<std::uint8_t, 3>;
/// At most 256 colours.
using Palette = std::vector<Rgb>;

/// From "#RRGGBB".
Rgb rgb_of(const std::string& colour);
/// Even steps through these colours.
Palette ramp(const std::vector<std::string>& colours);

/// A picture: for each pixel a place in the palette, row by row from the top.
struct Raster {
  int width = 0;
  int height = 0;
  Palette palette{};
  std::vector<std::uint8_t> pixels{};

  /// The place for a value that lies `share` of the way along a ramp.
  std::uint8_t shade(double share) const;
};

/// A data: address of the picture as a PNG.
std::string png_address(const Raster& raster);

}  // namespace djist::report
