#pragma once

#include <cstdint>

#include "djist/common/archive.hpp"

namespace djist {

/// What was handed to the transport, on one directed link or summed over many.
struct Traffic {
  std::int64_t payload_bits = 0;
  std::int64_t control_bits = 0;
  /// Eight times the bytes.
  std::int64_t total_bits = 0;
  /// Buffers that were not empty: a header in each round, and a body in some.
  std::int64_t messages = 0;

  std::int64_t framing_bits() const { return total_bits - payload_bits - control_bits; }

  Traffic& operator+=(const Traffic& other) {
    payload_bits += other.payload_bits;
    control_bits += other.control_bits;
    total_bits += other.total_bits;
    messages += other.messages;
    return *this;
  }
  bool operator==(const Traffic&) const = default;
  void transfer(Archive& archive) { archive(payload_bits, control_bits, total_bits, messages); }
};

struct LinkTraffic {
  int source = 0;
  int target = 0;
  Traffic traffic{};

  bool operator==(const LinkTraffic&) const = default;
  void transfer(Archive& archive) { archive(source, target, traffic); }
};

}  // namespace djist
