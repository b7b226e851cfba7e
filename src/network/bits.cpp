#include "djist/network/bits.hpp"

#include <bit>
#include <boost/endian/conversion.hpp>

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

void BitWriter::write_gamma(std::uint32_t value) {
  const auto width = static_cast<int>(std::bit_width(value));
  write(0, width - 1);
  write(value, width);
}

void BitWriter::write_below(std::uint32_t value, std::uint32_t bound) {
  const TruncatedCode code(bound);
  const std::uint32_t longer = value >= code.short_codes ? 1 : 0;
  write(value + longer * code.short_codes, code.width + static_cast<int>(longer));
}

BitReader::BitReader(std::span<const std::uint8_t> bytes) : bytes_(bytes) {
  std::size_t used = bytes.size();
  while (used > 0 && bytes[used - 1] == 0) --used;
  if (used > 0) end_of_ones_ = 8 * used - std::countr_zero(bytes[used - 1]);
}

std::uint32_t BitReader::peek(int width) const {
  const auto rest = bytes_.subspan(position_ / 8);
  std::uint64_t window = 0;
  if (rest.size() >= 8) {
    window = boost::endian::load_big_u64(rest.data());
  } else {
    for (std::size_t i = 0; i < rest.size(); ++i) window |= std::uint64_t{rest[i]} << (56 - 8 * i);
  }
  // In two shifts, since one by 64 is undefined.
  return static_cast<std::uint32_t>(((window << (position_ % 8)) >> 1U) >> (63 - width));
}

std::uint32_t BitReader::read(int width) {
  if (position_ + width > 8 * bytes_.size()) throw DecodeError("a message ends too soon");
  const std::uint32_t value = peek(width);
  position_ += width;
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
  const std::uint32_t longer = peek(code.width) >= code.short_codes ? 1 : 0;
  return read(code.width + static_cast<int>(longer)) - longer * code.short_codes;
}

}  // namespace djist
