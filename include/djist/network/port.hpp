#pragma once

#include <span>
#include <vector>

#include "djist/network/faults.hpp"
#include "djist/network/header.hpp"
#include "djist/network/ledger.hpp"
#include "djist/network/packet.hpp"

namespace djist {

/// Where a node meets a transport: this round's packets out and in, and the node's ledger.
struct Port {
  struct Link {
    int neighbour = 0;
    Packet out{};
    Bytes in{};
    /// Entered by the transport, from the lengths that it really sends.
    Traffic sent{};

    /// For transports: enters one header, and `out` sent as `body_bytes` bytes.
    void enter(std::size_t header_bytes, std::size_t body_bytes) {
      sent += {out.payload_bits, out.control_bits + HeaderFormat::flag_bits,
               static_cast<std::int64_t>(8 * (header_bytes + body_bytes)), body_bytes > 0 ? 2 : 1};
    }
  };

  Port(int own_node, std::span<const int> neighbours, std::size_t most_body_bytes);

  /// Enters this round in `broadcast`.
  void enter_broadcast();
  /// For transports: discards the bodies that the plan loses in this round. The flags get through.
  void lose_bodies(const Faults& faults, std::int64_t round);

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
};

/// Carries one round's packets between neighbours.
class Transport {
 public:
  virtual ~Transport() = default;

  /// Sends and receives for the ports of this process whose nodes are still running. Connected
  /// nodes must take part in the same rounds.
  virtual void exchange(std::span<Port* const> ports, std::int64_t round) = 0;
};

}  // namespace djist
