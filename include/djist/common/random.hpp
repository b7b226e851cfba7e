#pragma once

#include <array>
#include <cstdint>

#include "djist/common/index.hpp"

namespace djist {

/// What a random stream is for. The values are part of what a seed means: never change one.
enum class Purpose : std::uint32_t {
  support = 1,
  amplitudes = 2,
  matrix = 3,
  noise = 4,
  graph = 5,
  loss = 6,
  other = 7
};

/// Random numbers that are the same with every compiler and standard library: Philox4x32-10, and
/// distributions built from IEEE arithmetic alone. Each (seed, purpose, stream) is independent of
/// all others, so a node draws its own numbers without drawing anyone else's.
class Random {
 public:
  Random(std::uint64_t seed, Purpose purpose, std::uint32_t stream = 0);

  std::uint64_t bits();
  /// Uniform on [0, 1).
  double uniform();
  /// Uniform on 0 .. bound - 1.
  std::uint64_t below(std::uint64_t bound);
  /// Standard Gaussian.
  double normal();
  /// `count` distinct values of 0 .. n - 1, ascending.
  Indices subset(Index n, Index count);
  /// Continues from block `position` of the stream; a block yields two calls of bits().
  void seek(std::uint64_t position);

 private:
  std::array<std::uint32_t, 2> key_;
  std::array<std::uint32_t, 2> stream_;
  std::uint64_t position_ = 0;
  std::uint64_t spare_bits_ = 0;
  double spare_normal_ = 0;
  bool has_spare_bits_ = false;
  bool has_spare_normal_ = false;
};

/// log and exp to a few ulp. Unlike the C library's, they round alike everywhere.
double portable_log(double x);
double portable_exp(double x);

}  // namespace djist
