#pragma once  // Internal: not meant for new programs.

#include <algorithm>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "djist/common/random.hpp"
#include "djist/network/faults.hpp"
#include "djist/network/framer.hpp"
#include "djist/network/header.hpp"
#include "djist/network/ledger.hpp"
#include "djist/network/packet.hpp"

namespace djist {

/// Where a node meets a transport: its packets out and in, and its ledger.
///
/// A node swaps one packet with every neighbour. In frames that takes one round of one exchange,
/// unless a packet outgrows the room that was announced for it, or a neighbour is still waiting for
/// such a one. Without frames it always takes one round, of two exchanges: headers, then bodies.
struct Port {
  struct Link {
    int neighbour = 0;
    /// Not to be changed while the port is waiting.
    Packet out{};
    /// Valid once the port is no longer waiting.
    Bytes in{};
    /// Entered by the transport, from the lengths that it really sends.
    Traffic sent{};
    /// The room to announce for the packet after `out`.
    std::size_t expected_bytes = 0;

    // For transports.
    Framer framer{};
    Deframer deframer{};
    Frame frame{};

    /// Enters `frame`, sent as this many bytes.
    void enter_frame(std::size_t bytes) {
      sent += Traffic::of_message(frame.payload_bits, frame.control_bits + Frame::flag_bits, bytes);
    }
    /// Enters one header, and `out` sent as `body_bytes` bytes.
    void enter(std::size_t header_bytes, std::size_t body_bytes) {
      sent += Traffic::of_message(0, Frame::flag_bits, header_bytes);
      if (body_bytes > 0)
        sent += Traffic::of_message(out.payload_bits, out.control_bits, body_bytes);
    }
  };

  /// With `first_room`, which must be the same on all nodes, the port sends frames.
  Port(int own_node, std::span<const int> neighbours, std::size_t most_body_bytes,
       std::optional<std::size_t> first_room = {})
      : node(own_node), format(most_body_bytes), framed_(first_room.has_value()) {
    const std::size_t room = first_room.value_or(0);
    for (const int neighbour : neighbours) {
      links.push_back({.neighbour = neighbour,
                       .expected_bytes = room,
                       .framer = Framer(room),
                       .deframer = Deframer(room)});
    }
  }

  bool framed() const { return framed_; }
  /// Whether the swap needs another round.
  bool waiting() const { return waiting_; }

  /// Whether the bytes of a packet are on their way, in either direction.
  bool in_flight() const {
    return std::ranges::any_of(links, [](const Link& link) {
      return link.framer.sending() || link.deframer.holds_bytes();
    });
  }

  /// For transports, before they send: makes every link's frame.
  void compose_frames() {
    const bool begins = !std::exchange(waiting_, true);
    for (Link& link : links) {
      if (begins) link.framer.begin();
      link.framer.compose(link.out, link.expected_bytes, flags_out, link.frame);
    }
    enter_broadcast();
  }

  /// For transports, once the deframers have this round's frames: ends the swap if it is whole.
  void collect(const Faults& faults, std::int64_t round) {
    for (const Link& link : links) {
      const bool whole = !link.framer.sending() && link.deframer.has_packet();
      if (!whole && !faults.silent(link.neighbour, round)) return;
    }
    waiting_ = false;
    for (Link& link : links) {
      if (!faults.silent(link.neighbour, round)) {
        link.deframer.take(link.in);
      } else {
        link.framer = Framer();
        link.deframer = Deframer();
      }
    }
    if (faults.any()) lose_bodies(faults, round);
  }

  /// Discards the packets that the plan loses in this round. The headers get through.
  void lose_bodies(const Faults& faults, std::int64_t round) {
    Random random(faults.seed, Purpose::loss, node);
    random.seek(round * links.size());
    for (Link& link : links) {
      if (random.uniform() < faults.loss || faults.silent(link.neighbour, round)) link.in.clear();
    }
  }

  /// Enters this round in `broadcast`. For frames, compose_frames() does so.
  void enter_broadcast() {
    if (links.empty()) return;
    std::int64_t payload_bits = 0;
    std::int64_t control_bits = Frame::flag_bits;
    std::size_t bytes = framed_ ? Frame::header_bytes : format.bytes();
    const auto body = [this](const Link& link) -> const Bytes& {
      return framed_ ? link.frame.room : link.out.bytes;
    };
    for (auto link = links.begin(); link != links.end(); ++link) {
      const auto same = [&](const Link& earlier) { return body(earlier) == body(*link); };
      if (body(*link).empty() || std::any_of(links.begin(), link, same)) continue;
      payload_bits += framed_ ? link->frame.payload_bits : link->out.payload_bits;
      control_bits += framed_ ? link->frame.control_bits : link->out.control_bits;
      bytes += framed_ ? link->frame.room.size() : format.padded(link->out.bytes.size());
    }
    broadcast += Traffic::of_message(payload_bits, control_bits, bytes);
  }

  Traffic total() const {
    Traffic sum;
    for (const Link& link : links) sum += link.sent;
    return sum;
  }

  void transfer(Archive& archive) {
    for (Link& link : links) archive(link.sent);
    archive(broadcast);
    // A run that began without frames goes on so, and ends with the ledger that it would have had.
    if (archive.format() < 2) framed_ = false;
    if (archive.format() >= 2) archive(framed_);
    if (!framed_) return;
    archive(waiting_);
    for (Link& link : links) archive(link.out, link.expected_bytes, link.framer, link.deframer);
  }

  int node;
  HeaderFormat format;
  std::vector<Link> links;
  std::uint8_t flags_out = 0;
  /// The union of the neighbours' flags.
  std::uint8_t flags_in = 0;
  /// A model, not a count: the traffic if one transmission a round reached all neighbours.
  /// Its `messages` are those transmissions.
  Traffic broadcast;

 private:
  bool framed_;
  bool waiting_ = false;
};

/// Carries one round's frames between neighbours.
class Transport {
 public:
  virtual ~Transport() = default;

  /// Sends and receives for the ports of this process whose nodes are still running. Connected
  /// nodes must take part in the same rounds.
  virtual void exchange(std::span<Port* const> ports, std::int64_t round) = 0;
};

}  // namespace djist
