#pragma once  // Internal: not meant for new programs.

#include <array>
#include <span>

#include "djist/network/packet.hpp"

namespace djist {

/// One end of a link that loses packets. It delivers every message once and in order, by numbering
/// them, acknowledging them and sending again those that were missed.
///
/// Each side queues its next message only after taking the other's last, so at most two are ever
/// unacknowledged, and three bits number them. Every packet begins with one control byte.
class ReliableLink {
 public:
  static constexpr std::size_t overhead_bytes = 1;

  /// Queues the next message, which may be empty.
  void push(const Packet& message) {
    Outgoing& slot = outgoing_[pushed_++ % window];
    slot.message = message;
    slot.sent = false;
    slot.missed = false;
  }

  /// What to send in this round. A message is payload the first time, and control after that.
  void compose(Packet& packet) {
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

  /// Whether that packet holds a message.
  bool has_carried() const { return carried_ >= 0; }

  /// What arrived in this round; nothing if it was lost. Returns true if it holds a message.
  bool hear(std::span<const std::uint8_t> bytes) {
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

  /// Takes the oldest unacknowledged message for lost, where no round would tell.
  void repeat() { outgoing_[acknowledged_ % window].missed = true; }
  bool is_acknowledged() const { return acknowledged_ == pushed_; }

  bool has_next() const { return taken_ < received_; }
  /// The next message, if has_next(). It is valid until the next call of hear().
  std::span<const std::uint8_t> take() { return incoming_[taken_++ % window].bytes; }

  /// Whether a message that says something is on its way, in either direction.
  bool in_flight() const {
    for (std::int64_t number = acknowledged_; number < pushed_; ++number) {
      if (!outgoing_[number % window].message.bytes.empty()) return true;
    }
    for (std::int64_t number = taken_; number < received_; ++number) {
      if (!incoming_[number % window].bytes.empty()) return true;
    }
    return false;
  }

  /// The rounds since anything arrived.
  int silence() const { return silence_; }

  void transfer(Archive& archive) {
    for (Outgoing& slot : outgoing_) archive(slot.message, slot.sent, slot.missed);
    for (Incoming& slot : incoming_) archive(slot.bytes, slot.number);
    archive(pushed_, acknowledged_, received_, taken_, silence_);
    if (archive.format() >= 2) archive(carried_);
  }

 private:
  // The control byte: bit 6 says that a message follows, bits 3-5 number it, and bits 0-2 number
  // the message that the sender needs next.
  static constexpr unsigned carries_message = 0x40;
  static constexpr std::int64_t number_mask = 7;
  /// The number nearest to `near` whose low bits are `low`.
  static std::int64_t widen(unsigned low, std::int64_t near) {
    return near + ((low - near + 4) & number_mask) - 4;
  }

  static constexpr std::int64_t window = 4;

  struct Outgoing {
    Packet message;
    bool sent = false;
    /// The neighbour has shown that it missed the message.
    bool missed = false;
  };
  struct Incoming {
    Bytes bytes;
    std::int64_t number = -1;
  };

  std::array<Outgoing, window> outgoing_;
  std::array<Incoming, window> incoming_;
  std::int64_t pushed_ = 0;
  std::int64_t acknowledged_ = 0;
  std::int64_t received_ = 0;
  std::int64_t taken_ = 0;
  /// The message that this round's packet carries, or -1.
  std::int64_t carried_ = -1;
  std::int32_t silence_ = 0;
};

}  // namespace djist
