#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "djist/common/index.hpp"

namespace djist::bit_set {

// Sets of indices at one bit each, with rank and select within a word (Vigna's broadword method).

using Words = std::vector<std::uint64_t>;

inline constexpr Index word_bits = 64;
inline constexpr std::uint64_t each_byte = 0x0101010101010101;

inline std::size_t words_for(Index n) { return (static_cast<std::size_t>(n) + 63) / word_bits; }
inline std::uint64_t bit_of(Index i) { return std::uint64_t{1} << (i % word_bits); }

/// Byte b holds the number of ones in bytes 0 to b.
inline std::uint64_t running_counts(std::uint64_t word) {
  word -= (word >> 1U) & (0x55 * each_byte);
  word = (word & (0x33 * each_byte)) + ((word >> 2U) & (0x33 * each_byte));
  return ((word + (word >> 4U)) & (0x0F * each_byte)) * each_byte;
}

/// Where the processor's instruction may not be assumed, std::popcount is a library call.
inline Index count(std::uint64_t word) { return static_cast<Index>(running_counts(word) >> 56U); }

inline constexpr auto position_in_byte = [] {
  std::array<std::array<std::uint8_t, 8>, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    for (unsigned bit = 0, rank = 0; bit < 8; ++bit) {
      if (((byte >> bit) & 1U) != 0) table[byte][rank++] = static_cast<std::uint8_t>(bit);
    }
  }
  return table;
}();

/// The position of the one that has `rank` ones below it. There must be such a one.
inline Index select(std::uint64_t word, Index rank) {
  constexpr std::uint64_t tops = 0x80 * each_byte;
  const std::uint64_t counts = running_counts(word);
  const std::uint64_t passed = (((rank * each_byte) | tops) - counts) & tops;
  const std::uint64_t shift = 8 * (((passed >> 7U) * each_byte) >> 56U);
  const std::uint64_t below = ((counts << 8U) >> shift) & 0xFFU;
  return static_cast<Index>(shift) + position_in_byte[(word >> shift) & 0xFFU][rank - below];
}

}  // namespace djist::bit_set
