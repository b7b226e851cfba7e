#pragma once

#include <zlib.h>

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <new>
#include <string>
#include <string_view>
#include <vector>

namespace djist::report {

/// The red, green and blue bytes of at most 256 colours.
using Palette = std::string;

/// Even steps through these colours, each "#RRGGBB".
inline Palette ramp(const std::vector<std::string>& colours, int shades) {
  Palette palette;
  for (int shade = 0; shade < shades; ++shade) {
    const double place = shade / (shades - 1.0) * static_cast<double>(colours.size() - 1);
    const std::size_t before = std::min(static_cast<std::size_t>(place), colours.size() - 2);
    for (const int channel : {1, 3, 5}) {
      const double from = std::stoi(colours[before].substr(channel, 2), nullptr, 16);
      const double to = std::stoi(colours[before + 1].substr(channel, 2), nullptr, 16);
      palette += static_cast<char>(
          std::lround(from + (to - from) * (place - static_cast<double>(before))));
    }
  }
  return palette;
}

struct Raster {
  Palette palette;
  /// Places in the palette, with row 0 at the top.
  Eigen::ArrayXXi pixels;
};

/// Each value lies that share of the way along a ramp. NaN lies at its start.
inline Raster shaded(const Eigen::ArrayXXd& shares, const std::vector<std::string>& colours) {
  // More shades would hardly show, and would make a noisy picture's file larger.
  constexpr int shades = 64;
  const Eigen::ArrayXXd within = (shares > 0).select(shares.min(1), 0);
  return {ramp(colours, shades), (within * (shades - 1)).round().cast<int>()};
}

inline std::string png_number(std::size_t value) {
  std::string bytes;
  for (const unsigned shift : {24U, 16U, 8U, 0U}) bytes += static_cast<char>(value >> shift);
  return bytes;
}

inline std::string png_chunk(const char* type, const std::string& data) {
  const std::string body = type + data;
  return png_number(data.size()) + body +
         png_number(crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
}

/// With `differences`, by PNG's filter 1, which suits smooth pictures.
inline std::string deflated_rows(const Eigen::ArrayXXi& pixels, bool differences) {
  std::vector<Bytef> rows;
  for (const auto row : pixels.rowwise()) {
    rows.push_back(differences ? 1 : 0);
    for (Eigen::Index x = 0; x < row.size(); ++x) {
      rows.push_back(static_cast<Bytef>(row[x] - (differences && x > 0 ? row[x - 1] : 0)));
    }
  }
  uLongf size = compressBound(rows.size());
  std::string packed(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(packed.data()), &size, rows.data(), rows.size()) != Z_OK) {
    throw std::bad_alloc();
  }
  packed.resize(size);
  return packed;
}

inline std::string base64(const std::string& bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  // The string's terminator supplies the zeros after its last byte.
  const auto byte = [&bytes](std::size_t i) { return static_cast<unsigned char>(bytes[i]); };
  std::string text;
  for (std::size_t bit = 0; bit < 8 * bytes.size(); bit += 6) {
    text += digits[(byte(bit / 8) << 8 | byte(bit / 8 + 1)) >> (10 - bit % 8) & 63];
  }
  return text.append((4 - text.size() % 4) % 4, '=');
}

/// A data: address of the picture as a PNG.
inline std::string png_address(const Raster& raster) {
  // Eight bits for each pixel, a palette, and no interlacing.
  const std::string form{8, 3, 0, 0, 0};
  const std::string size = png_number(raster.pixels.cols()) + png_number(raster.pixels.rows());
  const std::string plain = deflated_rows(raster.pixels, false);
  const std::string filtered = deflated_rows(raster.pixels, true);
  return "data:image/png;base64," +
         base64("\x89PNG\r\n\x1A\n" + png_chunk("IHDR", size + form) +
                png_chunk("PLTE", raster.palette) +
                png_chunk("IDAT", plain.size() < filtered.size() ? plain : filtered) +
                png_chunk("IEND", ""));
}

}  // namespace djist::report
