#pragma once

#include <cstdint>
#include <initializer_list>

#include "djist/network/bits.hpp"

namespace djist {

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

}  // namespace djist
