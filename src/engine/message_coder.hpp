#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include "common/require.hpp"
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
               const RunOptions& options)
      : encoder_(protocol, options.chosen_coding()),
        decoders_(topology.neighbours(node).size(), encoder_),
        lists_(protocol.meaning == Protocol::Meaning::list),
        capped_(options.max_payload_bits.has_value()) {
    require(!capped_ || ((!lists_ || protocol.most_values > 0) && protocol.word_count == 0),
            "--max-bits needs an algorithm that sends nothing but switches");
    const auto links = static_cast<std::int64_t>(2 * topology.graph().edges.size());
    if (links > 0)
      budget_bits_.assign(decoders_.size(), options.max_payload_bits.value_or(0) / links);
  }

  std::size_t most_bytes() const { return encoder_.most_bytes(); }

  /// Cuts from `outbox` what the budget does not cover, and hands every link its packet.
  void encode(Outbox& outbox, const Carrier& carry) {
    if (decoders_.empty()) return;
    const bool is_to_all = outbox.to_each.empty();
    if (is_to_all) {
      encode_within_budget(outbox.to_all, std::ranges::min(budget_bits_));
      encoder_.commit(outbox.to_all);
    } else if (!lists_ || outbox.to_each.size() != decoders_.size()) {
      throw std::logic_error("Outbox::to_each needs a list protocol and one message for each slot");
    }
    for (std::size_t slot = 0; slot < decoders_.size(); ++slot) {
      if (!is_to_all) encode_within_budget(outbox.to_each[slot], budget_bits_[slot]);
      if (capped_) budget_bits_[slot] -= packet_.payload_bits;
      carry(slot, is_to_all ? outbox.to_all : outbox.to_each[slot], packet_);
    }
  }

  /// Each link's packets must come in order. The message lasts until the next call.
  Message& decode(std::size_t slot, std::span<const std::uint8_t> bytes) {
    decoders_[slot].decode(bytes, received_);
    return received_;
  }

  bool is_muted() const { return indices_cut_; }
  bool budget_reached() const { return values_cut_ || indices_cut_; }

  /// Checkpoints of rounds have other fields between these. `between` transfers them, and is told
  /// which of the three gaps it is at.
  void transfer(
      Archive& archive, const std::function<void(int gap)>& between = [](int) {}) {
    archive(encoder_);
    between(0);
    if (archive.format() >= 2) {
      archive(budget_bits_, values_cut_);
    } else {
      std::int64_t each = 0;
      archive(each);
      std::ranges::fill(budget_bits_, each);
    }
    between(1);
    archive(indices_cut_);
    between(2);
    for (Codec& decoder : decoders_) archive(decoder);
  }

 private:
  /// Leaves in `packet_` what fits of `message`.
  void encode_within_budget(Message& message, std::int64_t budget_bits) {
    if (indices_cut_) message.clear();
    if (values_cut_) message.values.clear();
    encoder_.encode(message, packet_);
    while (capped_ && packet_.payload_bits > budget_bits) {
      if (lists_) {
        // Part of a list, or a list without its values, would mean something else.
        indices_cut_ = true;
        message.clear();
      } else if (!message.values.empty()) {
        values_cut_ = true;
        message.values.clear();
      } else {
        indices_cut_ = true;
        message.indices.resize(message.indices.size() - 1 - message.indices.size() / 64);
      }
      encoder_.encode(message, packet_);
    }
  }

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
