#pragma once  // Internal: not meant for new programs.

#include <array>
#include <span>

#include "djist/network/packet.hpp"

namespace djist {

/// What crosses a link in one round. A collective must know each length beforehand, so the room
/// has the size that the link's last frame announced. docs/ledger.md gives the format.
struct Frame {
  static constexpr std::size_t header_bytes = 1;
  static constexpr int flag_bits = 2;

  std::size_t size() const { return header_bytes + room.size(); }
  static std::uint8_t flags_of(std::uint8_t header) { return header & ((1U << flag_bits) - 1); }

  std::uint8_t header = 0;
  Bytes room;
  /// The bits of the packet that it carries, by kind.
  std::int64_t payload_bits = 0;
  std::int64_t control_bits = 0;
};

/// The sending end of a link: cuts packets into frames.
class Framer {
 public:
  explicit Framer(std::size_t first_room = 0) : room_(first_room) {}

  /// The next frame begins a packet.
  void begin() { sending_ = true; }
  bool sending() const { return sending_; }
  /// Makes this round's frame, of what is left of `packet`. Unless some is left even then, it
  /// announces room for `expected_bytes`.
  void compose(const Packet& packet, std::size_t expected_bytes, std::uint8_t flags, Frame& frame);

  void transfer(Archive& archive) { archive(room_, sent_, sending_); }

 private:
  std::uint64_t room_;
  std::uint64_t sent_ = 0;
  bool sending_ = false;
};

/// The receiving end of a link: joins frames into the packets that were sent.
class Deframer {
 public:
  explicit Deframer(std::size_t first_room = 0) : room_(first_room) {}

  /// The size of the next frame's room.
  std::size_t room() const { return room_; }
  /// Throws DecodeError if no Framer can have made the frame.
  void absorb(std::uint8_t header, std::span<const std::uint8_t> room);

  bool has_packet() const { return whole_ > 0; }
  /// Moves out the oldest packet, if has_packet().
  void take(Bytes& packet);
  bool holds_bytes() const { return !packets_[0].empty() || !packets_[1].empty(); }

  void transfer(Archive& archive) { archive(room_, packets_[0], packets_[1], whole_); }

 private:
  std::uint64_t room_;
  /// A neighbour needs this node's packet before it goes on, so it is at most one ahead.
  std::array<Bytes, 2> packets_;
  std::uint8_t whole_ = 0;
};

}  // namespace djist
