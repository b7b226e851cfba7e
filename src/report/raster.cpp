#include "report/raster.hpp"

#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <new>
#include <string_view>

namespace djist::report {
namespace {

std::string big_endian(std::size_t value) {
  std::string bytes;
  for (const unsigned shift : {24U, 16U, 8U, 0U}) bytes += static_cast<char>(value >> shift);
  return bytes;
}

std::string png_chunk(const char* type, const std::string& data) {
  const std::string body = type + data;
  return big_endian(data.size()) + body +
         big_endian(crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
}

/// With `differences`, by PNG's filter 1, which suits smooth pictures.
std::string deflated_rows(const Raster& raster, bool differences) {
  std::vector<Bytef> rows;
  for (std::size_t i = 0; i < raster.pixels.size(); ++i) {
    const bool first = i % raster.width == 0;
    if (first) rows.push_back(differences ? 1 : 0);
    rows.push_back(
        static_cast<Bytef>(raster.pixels[i] - (differences && !first ? raster.pixels[i - 1] : 0)));
  }
  uLongf size = compressBound(rows.size());
  std::string packed(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(packed.data()), &size, rows.data(), rows.size()) != Z_OK) {
    throw std::bad_alloc();
  }
  packed.resize(size);
  return packed;
}

std::string base64(const std::string& bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - first);
    unsigned group = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      group = group << 8U | (i < count ? static_cast<unsigned char>(bytes[first + i]) : 0U);
    }
    for (std::size_t i = 0; i < 4; ++i)
      text += i <= count ? digits[group >> (18 - 6 * i) & 63U] : '=';
  }
  return text;
}

}  // namespace

Rgb rgb_of(const std::string& colour) {
  Rgb rgb{};
  for (std::size_t i = 0; i < rgb.size(); ++i) {
    rgb[i] = static_cast<std::uint8_t>(std::stoi(colour.substr(1 + 2 * i, 2), nullptr, 16));
  }
  return rgb;
}

Palette ramp(const std::vector<std::string>& colours) {
  // More shades would hardly show, and would make a noisy picture's file larger.
  constexpr int shades = 64;
  Palette palette(shades);
  for (int shade = 0; shade < shades; ++shade) {
    const double place = shade / (shades - 1.0) * static_cast<double>(colours.size() - 1);
    const std::size_t before = std::min(static_cast<std::size_t>(place), colours.size() - 2);
    const Rgb from = rgb_of(colours[before]);
    const Rgb to = rgb_of(colours[before + 1]);
    for (std::size_t i = 0; i < from.size(); ++i) {
      palette[shade][i] = static_cast<std::uint8_t>(
          std::lround(from[i] + (to[i] - from[i]) * (place - static_cast<double>(before))));
    }
  }
  return palette;
}

std::uint8_t Raster::shade(double share) const {
  if (!(share > 0)) return 0;
  return static_cast<std::uint8_t>(
      std::lround(std::min(share, 1.0) * static_cast<double>(palette.size() - 1)));
}

std::string png_address(const Raster& raster) {
  // Eight bits for each pixel, a palette, and no interlacing.
  const std::string form{8, 3, 0, 0, 0};
  std::string colours;
  for (const Rgb& colour : raster.palette) colours.append(colour.begin(), colour.end());
  const std::string plain = deflated_rows(raster, false);
  const std::string filtered = deflated_rows(raster, true);
  return "data:image/png;base64," +
         base64("\x89PNG\r\n\x1A\n" +
                png_chunk("IHDR", big_endian(raster.width) + big_endian(raster.height) + form) +
                png_chunk("PLTE", colours) +
                png_chunk("IDAT", plain.size() < filtered.size() ? plain : filtered) +
                png_chunk("IEND", ""));
}

}  // namespace djist::report
