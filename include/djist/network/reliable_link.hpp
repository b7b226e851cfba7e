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
  void push(const Packet& message);
  /// What to send in this round. A message is payload the first time, and control after that.
  void compose(Packet& packet);
  /// Whether that packet holds a message.
  bool has_carried() const { return carried_ >= 0; }
  /// What arrived in this round; nothing if it was lost. Returns true if it holds a message.
  bool hear(std::span<const std::uint8_t> bytes);
  /// Takes the oldest unacknowledged message for lost, where no round would tell.
  void repeat() { outgoing_[acknowledged_ % window].missed = true; }
  bool is_acknowledged() const { return acknowledged_ == pushed_; }

  bool has_next() const { return taken_ < received_; }
  /// The next message, if has_next(). It is valid until the next call of hear().
  std::span<const std::uint8_t> take() { return incoming_[taken_++ % window].bytes; }

  /// Whether a message that says something is on its way, in either direction.
  bool in_flight() const;
  /// The rounds since anything arrived.
  int silence() const { return silence_; }

  void transfer(Archive& archive);

 private:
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
