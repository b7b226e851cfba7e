#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "djist/network/bits.hpp"

namespace djist {

// The entropy code of Message::values. It learns their distribution within each message and keeps
// no state between messages. docs/ledger.md gives the format.

/// The Krichevsky-Trofimov estimate of a binary decision's odds.
class AdaptiveBit {
 public:
  /// The part of `range` that stands for a 0.
  std::uint64_t split(std::uint64_t range) const {
    return range * halves_[0] / (halves_[0] + halves_[1]);
  }
  void learn(bool bit) {
    halves_[bit ? 1 : 0] += 2;
    if (halves_[0] + halves_[1] < most_halves) return;
    for (std::uint32_t& count : halves_) count = (count + 1) / 2;
  }

 private:
  /// Far below the coder's least range, so that neither outcome's part is ever empty.
  static constexpr std::uint32_t most_halves = 1U << 20U;

  std::uint32_t halves_[2] = {1, 1};
};

/// The interval of a binary arithmetic coder (Witten, Neal and Cleary), in 32 bits.
struct CodeInterval {
  static constexpr int bits = 32;
  static constexpr std::uint64_t quarter = std::uint64_t{1} << (bits - 2);

  void narrow(bool bit, std::uint64_t split) {
    low += bit ? split : 0;
    range = bit ? range - split : split;
  }
  /// Doubles the interval if it lies within the lower, middle or upper half. Returns the quarter at
  /// which that half starts, or -1.
  int widen() {
    for (const int start : {0, 2, 1}) {
      if (low < start * quarter || low + range > (start + 2) * quarter) continue;
      low = 2 * (low - start * quarter);
      range *= 2;
      return start;
    }
    return -1;
  }

  std::uint64_t low = 0;
  std::uint64_t range = 4 * quarter;
};

class ArithmeticEncoder {
 public:
  explicit ArithmeticEncoder(BitWriter& writer) : writer_(writer) {}

  /// Returns `bit`, as the decoder does, so that one function can describe both directions.
  bool code(AdaptiveBit& model, bool bit) {
    interval_.narrow(bit, model.split(interval_.range));
    model.learn(bit);
    for (int start = interval_.widen(); start >= 0; start = interval_.widen()) {
      start == 1 ? static_cast<void>(++undecided_) : emit(start == 2);
    }
    return bit;
  }
  /// Two more bits name a quarter inside the interval, whatever follows them.
  void finish() {
    ++undecided_;
    emit(interval_.low >= CodeInterval::quarter);
  }

 private:
  void emit(bool bit) {
    writer_.write(bit ? 1 : 0, 1);
    for (; undecided_ > 0; --undecided_) writer_.write(bit ? 0 : 1, 1);
  }

  BitWriter& writer_;
  CodeInterval interval_;
  std::int64_t undecided_ = 0;
};

class ArithmeticDecoder {
 public:
  explicit ArithmeticDecoder(BitReader& reader)
      : reader_(reader), offset_(reader.peek(CodeInterval::bits)) {}

  bool code(AdaptiveBit& model, bool /*unknown*/) {
    const std::uint64_t split = model.split(interval_.range);
    const bool bit = offset_ >= split;
    offset_ -= bit ? split : 0;
    interval_.narrow(bit, split);
    model.learn(bit);
    while (interval_.widen() >= 0) {
      reader_.read(1);
      offset_ = 2 * offset_ + (reader_.peek(CodeInterval::bits) & 1U);
    }
    return bit;
  }
  void finish() { reader_.read(2); }

 private:
  BitReader& reader_;
  CodeInterval interval_;
  /// The next 32 bits, counted from the interval's low end.
  std::uint64_t offset_;
};

inline constexpr int widest_value = 32;

inline std::uint32_t magnitude_of(std::int32_t value) {
  return value < 0 ? 0U - static_cast<std::uint32_t>(value) : static_cast<std::uint32_t>(value);
}

inline int bit_width_of(std::uint32_t magnitude) {
  return static_cast<int>(std::bit_width(magnitude));
}

/// The bits of a magnitude that are as good as uniform: all but its first two.
inline int plain_bits_of(std::uint32_t magnitude) {
  return std::max(0, bit_width_of(magnitude) - 2);
}

/// A magnitude's width, in unary steps up or down from the message's median width, and its second
/// bit. Starting at the median keeps the decisions, and so the odds to learn, few at any scale.
class MagnitudeModel {
 public:
  explicit MagnitudeModel(int pivot) : pivot_(pivot) {}

  /// Returns the magnitude with its plain bits zero. A decoder ignores the argument.
  template <class Coder>
  std::uint32_t code(Coder& coder, std::uint32_t magnitude) {
    const int given = bit_width_of(magnitude);
    last_was_wide_ = coder.code(wide_[last_was_wide_ ? 1 : 0], given >= pivot_);
    int width = last_was_wide_ ? pivot_ : pivot_ - 1;
    const int end = last_was_wide_ ? widest_value : 0;
    while (width != end && coder.code(further_[width], given != width)) {
      width += last_was_wide_ ? 1 : -1;
    }
    if (width < 2) return width;
    const bool second = coder.code(second_bit_[width > pivot_ ? 1 : 0],
                                   ((magnitude >> plain_bits_of(magnitude)) & 1U) != 0);
    return (second ? 3U : 2U) << (width - 2);
  }

 private:
  int pivot_;
  /// Conditioning on it makes runs cheap.
  bool last_was_wide_ = true;
  std::array<AdaptiveBit, 2> wide_;
  std::array<AdaptiveBit, widest_value> further_;
  std::array<AdaptiveBit, 2> second_bit_;
};

/// At least 1, so that among mostly zeros the first decision is whether a value is zero.
inline int median_bit_width(std::span<const std::int32_t> values) {
  std::array<std::size_t, widest_value + 1> counts{};
  for (const std::int32_t value : values) ++counts[bit_width_of(magnitude_of(value))];
  int width = 1;
  for (std::size_t seen = counts[0] + counts[1]; 2 * seen < values.size();) seen += counts[++width];
  return width;
}

/// Writes from 1 to `most` values. Any bits may follow them.
inline void write_values(std::span<const std::int32_t> values, std::uint32_t most,
                         BitWriter& writer) {
  const auto count = static_cast<std::uint32_t>(values.size());
  writer.write_below(bit_width_of(count) - 1, bit_width_of(most));
  writer.write(count, bit_width_of(count) - 1);
  const int pivot = median_bit_width(values);
  writer.write_gamma(pivot);

  MagnitudeModel model(pivot);
  ArithmeticEncoder coder(writer);
  for (const std::int32_t value : values) model.code(coder, magnitude_of(value));
  coder.finish();
  for (const std::int32_t value : values) {
    if (value == 0) continue;
    const std::uint32_t magnitude = magnitude_of(value);
    writer.write((magnitude << 1U) | (value < 0 ? 1U : 0U), plain_bits_of(magnitude) + 1);
  }
}

/// Throws DecodeError.
inline void read_values(BitReader& reader, std::uint32_t most, std::vector<std::int32_t>& values) {
  const auto count_bits = static_cast<int>(reader.read_below(bit_width_of(most)));
  const std::uint32_t count = (1U << count_bits) | reader.read(count_bits);
  if (count > most) throw DecodeError("a message holds more values than its protocol allows");
  const std::uint32_t pivot = reader.read_gamma();
  if (pivot > widest_value) throw DecodeError("a message holds a value beyond 32 bits");

  MagnitudeModel model(static_cast<int>(pivot));
  ArithmeticDecoder coder(reader);
  values.resize(count);
  for (std::int32_t& value : values) value = static_cast<std::int32_t>(model.code(coder, 0));
  coder.finish();
  for (std::int32_t& value : values) {
    if (value == 0) continue;
    const auto leading = static_cast<std::uint32_t>(value);
    const std::uint32_t rest = reader.read(plain_bits_of(leading) + 1);
    const std::int64_t magnitude = leading | (rest >> 1U);
    const std::int64_t whole = (rest & 1U) != 0 ? -magnitude : magnitude;
    value = static_cast<std::int32_t>(whole);
    if (value != whole) throw DecodeError("a message holds a value beyond 32 bits");
  }
}

/// No list of up to `most` values takes more.
inline std::size_t most_value_bits(std::uint32_t most) {
  // A value has at most 33 decisions and 31 plain bits. A decision costs hardly over a bit on
  // average, once its odds have been learned, which takes under 12 bits for each of 36 kinds.
  return 512 + std::size_t{66} * most;
}

}  // namespace djist
