#pragma once

#include <functional>
#include <span>
#include <vector>

#include "djist/engine/options.hpp"
#include "djist/network/codec.hpp"
#include "djist/network/topology.hpp"
#include "djist/solvers/node.hpp"

namespace djist {

/// Turns a node's messages into packets within its budget, and its neighbours' packets back. Both
/// schedules use it.
class MessageCoder {
 public:
  /// Takes the packet for one link, and the message that it encodes.
  using Carrier = std::function<void(std::size_t slot, const Message&, const Packet&)>;

  MessageCoder(int node, const Topology& topology, const Protocol& protocol,
               const RunOptions& options);

  std::size_t most_bytes() const { return encoder_.most_bytes(); }
  /// Cuts from `outbox` what the budget does not cover, and hands every link its packet.
  void encode(Outbox& outbox, const Carrier& carry);
  /// Each link's packets must come in order. The message lasts until the next call.
  Message& decode(std::size_t slot, std::span<const std::uint8_t> bytes);

  bool is_muted() const { return indices_cut_; }
  bool budget_reached() const { return values_cut_ || indices_cut_; }

  /// Checkpoints of rounds have other fields between these. `between` transfers them, and is told
  /// which of the three gaps it is at.
  void transfer(
      Archive& archive, const std::function<void(int gap)>& between = [](int) {});

 private:
  /// Leaves in `packet_` what fits of `message`.
  void encode_within_budget(Message& message, std::int64_t budget_bits);

  Codec encoder_;
  std::vector<Codec> decoders_;
  bool lists_;
  bool capped_;
  /// The payload that each link may still carry.
  std::vector<std::int64_t> budget_bits_;
  /// Once values or indices have been held back, later ones of their kind would be misread.
  bool values_cut_ = false;
  bool indices_cut_ = false;
  Packet packet_;
  Message received_;
};

}  // namespace djist
