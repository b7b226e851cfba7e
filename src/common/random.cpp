#include "djist/common/random.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace djist {

Random::Random(std::uint64_t seed, Purpose purpose, std::uint32_t stream)
    : key_{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32U)},
      stream_{stream, static_cast<std::uint32_t>(purpose)} {}

void Random::seek(std::uint64_t position) {
  position_ = position;
  has_spare_bits_ = false;
  has_spare_normal_ = false;
}

std::uint64_t Random::bits() {
  has_spare_bits_ = !has_spare_bits_;
  if (!has_spare_bits_) return spare_bits_;
  // Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), on words of 32 bits.
  constexpr std::uint64_t word = 0xffffffffU;
  std::array<std::uint64_t, 4> block{position_ & word, position_ >> 32U, stream_[0], stream_[1]};
  ++position_;
  for (std::uint32_t round = 0; round < 10; ++round) {
    const std::uint64_t left = block[2] * 0xcd9e8d57U;
    const std::uint64_t right = block[0] * 0xd2511f53U;
    block = {(left >> 32U) ^ block[1] ^ (key_[0] + round * 0x9e3779b9U), left & word,
             (right >> 32U) ^ block[3] ^ (key_[1] + round * 0xbb67ae85U), right & word};
  }
  spare_bits_ = (block[3] << 32U) | block[2];
  return (block[1] << 32U) | block[0];
}

double Random::uniform() { return static_cast<double>(bits() >> 11U) * 0x1p-53; }

std::uint64_t Random::below(std::uint64_t bound) {
  // Rejecting the lowest 2^64 mod bound values leaves every remainder equally likely.
  const std::uint64_t rejected = -bound % bound;
  std::uint64_t value = bits();
  while (value < rejected) value = bits();
  return value % bound;
}

double Random::normal() {
  has_spare_normal_ = !has_spare_normal_;
  if (!has_spare_normal_) return spare_normal_;
  // Marsaglia's polar method: it needs no sine or cosine.
  while (true) {
    const double u = 2 * uniform() - 1;
    const double v = 2 * uniform() - 1;
    const double radius_squared = u * u + v * v;
    if (radius_squared >= 1 || radius_squared == 0) continue;
    const double factor = std::sqrt(-2 * portable_log(radius_squared) / radius_squared);
    spare_normal_ = v * factor;
    return u * factor;
  }
}

Indices Random::subset(Index n, Index count) {
  Indices values(n);
  std::iota(values.begin(), values.end(), 0);
  for (Index i = 0; i < count; ++i) std::swap(values[i], values[i + below(n - i)]);
  values.resize(count);
  std::sort(values.begin(), values.end());
  return values;
}

double portable_log(double x) {
  int exponent = 0;
  double mantissa = std::frexp(x, &exponent);
  if (mantissa < std::numbers::sqrt2 / 2) {
    mantissa *= 2;
    --exponent;
  }
  // log(mantissa) = 2 atanh(z), and |z| < 0.172 makes twelve terms enough.
  const double z = (mantissa - 1) / (mantissa + 1);
  double series = 0;
  for (int power = 23; power >= 1; power -= 2) series = series * (z * z) + 1.0 / power;
  return 2 * z * series + exponent * std::numbers::ln2;
}

double portable_exp(double x) {
  const double twos = std::floor(x / std::numbers::ln2 + 0.5);
  const double rest = x - twos * std::numbers::ln2;
  double series = 1;
  for (int term = 16; term >= 1; --term) series = 1 + series * rest / term;
  return std::ldexp(series, static_cast<int>(twos));
}

}  // namespace djist
