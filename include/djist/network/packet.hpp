#pragma once  // Internal: not meant for new programs.

#include <cstdint>

#include "djist/common/archive.hpp"
#include "djist/network/bits.hpp"

namespace djist {

/// Bytes for one neighbour, and what their bits are. Those that are neither payload nor control
/// are framing.
struct Packet {
  Bytes bytes;
  std::int64_t payload_bits = 0;
  std::int64_t control_bits = 0;

  void clear() {
    bytes.clear();
    payload_bits = 0;
    control_bits = 0;
  }
  void transfer(Archive& archive) { archive(bytes, payload_bits, control_bits); }
};

}  // namespace djist
