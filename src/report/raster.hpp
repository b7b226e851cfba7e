#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

namespace djist::report {

/// The red, green and blue bytes of at most 256 colours.
using Palette = std::string;

/// Even steps through these colours, each "#RRGGBB".
Palette ramp(const std::vector<std::string>& colours, int shades);

struct Raster {
  Palette palette;
  /// Places in the palette, with row 0 at the top.
  Eigen::ArrayXXi pixels;
};

/// Each value lies that share of the way along a ramp. NaN lies at its start.
Raster shaded(const Eigen::ArrayXXd& shares, const std::vector<std::string>& colours);

/// A data: address of the picture as a PNG.
std::string png_address(const Raster& raster);

}  // namespace djist::report
