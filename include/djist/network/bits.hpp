#pragma once  // Internal: not meant for new programs.

#include <cstdint>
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

/// Packs values into bytes, most significant bit first. The last byte is padded with zeros.
class BitWriter {
 public:
  /// Empties `bytes`, and writes into it.
  explicit BitWriter(Bytes& bytes) : bytes_(bytes) { bytes_.clear(); }

  std::int64_t bits() const { return bits_; }
  /// The low `width` bits of `value`.
  void write(std::uint32_t value, int width);
  /// Elias's gamma code, for a value of at least 1.
  void write_gamma(std::uint32_t value);
  /// A value under `bound` in floor(log2 bound) bits or one more; in none if `bound` is 1.
  void write_below(std::uint32_t value, std::uint32_t bound);

 private:
  Bytes& bytes_;
  std::int64_t bits_ = 0;
};

/// Reads what BitWriter wrote. Throws DecodeError at the end of the bytes.
class BitReader {
 public:
  explicit BitReader(std::span<const std::uint8_t> bytes);

  /// Only zeros are left: padding.
  bool finished() const { return position_ >= end_of_ones_; }
  /// The next bits, without taking them. Past the end they are zeros.
  std::uint32_t peek(int width) const;
  std::uint32_t read(int width);
  std::uint32_t read_gamma();
  std::uint32_t read_below(std::uint32_t bound);

 private:
  std::span<const std::uint8_t> bytes_;
  std::size_t position_ = 0;
  std::size_t end_of_ones_ = 0;
};

}  // namespace djist
