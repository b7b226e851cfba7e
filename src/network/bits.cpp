#include "djist/network/bits.hpp"

#include <bit>

namespace djist {
namespace {

/// In a truncated binary code for `bound` values, the first `short_codes` take `width` bits and the
/// others one more.
struct TruncatedCode {
  explicit TruncatedCode(std::uint32_t bound)
      : width(static_cast<int>(std::bit_width(bound)) - 1),
        short_codes(static_cast<std::uint32_t>((std::uint64_t{2} << width) - bound)) {}

  int width;
  std::uint32_t short_codes;
};

}  // namespace

void BitWriter::write(std::uint32_t value, int width) {
  for (int bit = width - 1; bit >= 0; --bit, ++bits_) {
    if (bits_ % 8 == 0) bytes_.push_back(0);
    bytes_.back() |= static_cast<std::uint8_t>(((value >> bit) & 1U) << (7 - bits_ % 8));
  }
}

void BitWriter::write_gamma(std::uint32_t value) {
  const auto width = static_cast<int>(std::bit_width(value));
  write(0, width - 1);
  write(value, width);
}

void BitWriter::write_below(std::uint32_t value, std::uint32_t bound) {
  const TruncatedCode code(bound);
  if (value < code.short_codes) return write(value, code.width);
  write(value + code.short_codes, code.width + 1);
}

BitReader::BitReader(std::span<const std::uint8_t> bytes) : bytes_(bytes) {
  std::size_t used = bytes.size();
  while (used > 0 && bytes[used - 1] == 0) --used;
  if (used > 0) end_of_ones_ = 8 * used - std::countr_zero(bytes[used - 1]);
}

std::uint32_t BitReader::read(int width) {
  if (position_ + width > 8 * bytes_.size()) throw DecodeError("a message ends too soon");
  std::uint32_t value = 0;
  for (int bit = 0; bit < width; ++bit, ++position_) {
    value = (value << 1U) | ((bytes_[position_ / 8] >> (7 - position_ % 8)) & 1U);
  }
  return value;
}

std::uint32_t BitReader::read_gamma() {
  int zeros = 0;
  while (read(1) == 0) {
    if (++zeros >= 32) throw DecodeError("a message holds a count beyond 32 bits");
  }
  return (1U << zeros) | read(zeros);
}

std::uint32_t BitReader::read_below(std::uint32_t bound) {
  const TruncatedCode code(bound);
  const std::uint32_t value = read(code.width);
  return value < code.short_codes ? value : ((value << 1U) | read(1)) - code.short_codes;
}

}  // namespace djist
