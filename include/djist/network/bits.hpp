#pragma once  // Internal: not meant for new programs.

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <stdexcept>
#include <vector>

namespace djist {

using Bytes = std::vector<std::uint8_t>;

/// Bytes that are no valid message.
class DecodeError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// In a truncated binary code for `bound` values, the first `short_codes` take `width` bits and the
/// others one more.
struct TruncatedCode {
  explicit TruncatedCode(std::uint32_t bound)
      : width(static_cast<int>(std::bit_width(bound)) - 1),
        short_codes(static_cast<std::uint32_t>((std::uint64_t{2} << width) - bound)) {}

  int width;
  std::uint32_t short_codes;
};

/// Packs values into bytes, most significant bit first. The last byte is padded with zeros.
class BitWriter {
 public:
  /// Empties `bytes`, and writes into it.
  explicit BitWriter(Bytes& bytes) : bytes_(bytes) { bytes_.clear(); }

  std::int64_t bits() const { return bits_; }

  /// The low `width` bits of `value`.
  void write(std::uint32_t value, int width) {
    if (width == 0) return;
    const auto used = static_cast<int>(bits_ & 7);
    bits_ += width;
    std::uint64_t chunk = (std::uint64_t{value} << (64 - width)) >> used;
    int left = used + width;
    if (used > 0) {
      bytes_.back() |= static_cast<std::uint8_t>(chunk >> 56U);
      chunk <<= 8U;
      left -= 8;
    }
    for (; left > 0; left -= 8, chunk <<= 8U) {
      bytes_.push_back(static_cast<std::uint8_t>(chunk >> 56U));
    }
  }

  /// Elias's gamma code, for a value of at least 1.
  void write_gamma(std::uint32_t value) {
    const auto width = static_cast<int>(std::bit_width(value));
    write(0, width - 1);
    write(value, width);
  }

  /// A value under `bound` in floor(log2 bound) bits or one more; in none if `bound` is 1.
  void write_below(std::uint32_t value, std::uint32_t bound) {
    const TruncatedCode code(bound);
    const std::uint32_t longer = value >= code.short_codes ? 1 : 0;
    write(value + longer * code.short_codes, code.width + static_cast<int>(longer));
  }

 private:
  Bytes& bytes_;
  std::int64_t bits_ = 0;
};

/// Reads what BitWriter wrote. Throws DecodeError at the end of the bytes.
class BitReader {
 public:
  explicit BitReader(std::span<const std::uint8_t> bytes) : bytes_(bytes) {
    std::size_t used = bytes.size();
    while (used > 0 && bytes[used - 1] == 0) --used;
    if (used > 0) end_of_ones_ = 8 * used - std::countr_zero(bytes[used - 1]);
  }

  /// Only zeros are left: padding.
  bool finished() const { return position_ >= end_of_ones_; }

  /// The next bits, without taking them. Past the end they are zeros.
  std::uint32_t peek(int width) const {
    const auto rest = bytes_.subspan(position_ / 8);
    std::uint64_t window = 0;
    if (rest.size() >= 8) {
      std::memcpy(&window, rest.data(), 8);
      if (std::endian::native == std::endian::little) window = __builtin_bswap64(window);
    } else {
      for (std::size_t i = 0; i < rest.size(); ++i)
        window |= std::uint64_t{rest[i]} << (56 - 8 * i);
    }
    // In two shifts, since one by 64 is undefined.
    return static_cast<std::uint32_t>(((window << (position_ % 8)) >> 1U) >> (63 - width));
  }

  std::uint32_t read(int width) {
    if (position_ + width > 8 * bytes_.size()) throw DecodeError("a message ends too soon");
    const std::uint32_t value = peek(width);
    position_ += width;
    return value;
  }

  std::uint32_t read_gamma() {
    int zeros = 0;
    while (read(1) == 0) {
      if (++zeros >= 32) throw DecodeError("a message holds a count beyond 32 bits");
    }
    return (1U << zeros) | read(zeros);
  }

  std::uint32_t read_below(std::uint32_t bound) {
    const TruncatedCode code(bound);
    const std::uint32_t longer = peek(code.width) >= code.short_codes ? 1 : 0;
    return read(code.width + static_cast<int>(longer)) - longer * code.short_codes;
  }

 private:
  std::span<const std::uint8_t> bytes_;
  std::size_t position_ = 0;
  std::size_t end_of_ones_ = 0;
};

}  // namespace djist
