#pragma once  // Internal: not meant for new programs.

#include <optional>
#include <span>
#include <vector>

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
       std::optional<std::size_t> first_room = {});

  bool framed() const { return framed_; }
  /// Whether the swap needs another round.
  bool waiting() const { return waiting_; }
  /// Whether the bytes of a packet are on their way, in either direction.
  bool in_flight() const;

  /// For transports, before they send: makes every link's frame.
  void compose_frames();
  /// For transports, once the deframers have this round's frames: ends the swap if it is whole.
  void collect(const Faults& faults, std::int64_t round);
  /// Discards the packets that the plan loses in this round. The headers get through.
  void lose_bodies(const Faults& faults, std::int64_t round);
  /// Enters this round in `broadcast`. For frames, compose_frames() does so.
  void enter_broadcast();

  Traffic total() const;
  void transfer(Archive& archive);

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
