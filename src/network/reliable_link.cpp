#include "djist/network/reliable_link.hpp"

namespace djist {
namespace {

// The control byte: bit 6 says that a message follows, bits 3-5 number it, and bits 0-2 number the
// message that the sender needs next.
constexpr unsigned carries_message = 0x40;
constexpr std::int64_t number_mask = 7;

/// The number nearest to `near` whose low bits are `low`.
std::int64_t widen(unsigned low, std::int64_t near) {
  return near + ((low - near + 4) & number_mask) - 4;
}

}  // namespace

void ReliableLink::push(const Packet& message) {
  Outgoing& slot = outgoing_[pushed_++ % window];
  slot.message = message;
  slot.sent = false;
  slot.missed = false;
}

void ReliableLink::compose(Packet& packet) {
  carried_ = -1;
  for (std::int64_t number = pushed_ - 1; number >= acknowledged_; --number) {
    const Outgoing& slot = outgoing_[number % window];
    if (!slot.sent || slot.missed) carried_ = number;
  }
  // Repeating an empty message costs nothing, and saves a round if it was lost.
  if (carried_ < 0 && acknowledged_ < pushed_ &&
      outgoing_[acknowledged_ % window].message.bytes.empty()) {
    carried_ = acknowledged_;
  }

  packet.clear();
  packet.bytes.push_back(static_cast<std::uint8_t>(received_ & number_mask));
  packet.control_bits = 8 * overhead_bytes;
  if (carried_ < 0) return;
  Outgoing& slot = outgoing_[carried_ % window];
  packet.bytes[0] |= static_cast<std::uint8_t>(carries_message | (carried_ & number_mask) << 3U);
  packet.bytes.insert(packet.bytes.end(), slot.message.bytes.begin(), slot.message.bytes.end());
  (slot.sent ? packet.control_bits : packet.payload_bits) += slot.message.payload_bits;
  slot.sent = true;
  slot.missed = false;
}

bool ReliableLink::hear(std::span<const std::uint8_t> bytes) {
  if (bytes.empty()) {
    ++silence_;
    return false;
  }
  silence_ = 0;
  const unsigned control = bytes[0];
  acknowledged_ = widen(control & number_mask, acknowledged_);
  // The neighbour composed this before it could hear what this round carried.
  if (acknowledged_ < pushed_ && acknowledged_ != carried_) {
    outgoing_[acknowledged_ % window].missed = true;
  }
  if ((control & carries_message) == 0) return false;
  const std::int64_t number = widen((control >> 3U) & number_mask, received_);
  if (number < received_) return true;
  Incoming& slot = incoming_[number % window];
  slot.bytes.assign(bytes.begin() + overhead_bytes, bytes.end());
  slot.number = number;
  while (incoming_[received_ % window].number == received_) ++received_;
  return true;
}

bool ReliableLink::in_flight() const {
  for (std::int64_t number = acknowledged_; number < pushed_; ++number) {
    if (!outgoing_[number % window].message.bytes.empty()) return true;
  }
  for (std::int64_t number = taken_; number < received_; ++number) {
    if (!incoming_[number % window].bytes.empty()) return true;
  }
  return false;
}

void ReliableLink::transfer(Archive& archive) {
  for (Outgoing& slot : outgoing_) archive(slot.message, slot.sent, slot.missed);
  for (Incoming& slot : incoming_) archive(slot.bytes, slot.number);
  archive(pushed_, acknowledged_, received_, taken_, silence_);
  if (archive.format() >= 2) archive(carried_);
}

}  // namespace djist
