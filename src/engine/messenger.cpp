#include "engine/messenger.hpp"

#include <algorithm>

namespace djist {

Messenger::Messenger(int node, const Topology& topology, const Protocol& protocol,
                     const RunOptions& options)
    : encoder_(protocol, options.chosen_coding()),
      decoders_(topology.neighbours(node).size(), encoder_),
      port_(node, topology.neighbours(node),
            encoder_.most_bytes() + (options.faults.any() ? ReliableLink::overhead_bytes : 0)),
      repairs_(options.faults.any() ? decoders_.size() : 0),
      patience_(options.faults.patience()),
      lists_(protocol.meaning == Protocol::Meaning::list),
      capped_(options.max_payload_bits.has_value()) {
  if (capped_ && ((lists_ && protocol.most_values == 0) || protocol.word_count > 0)) {
    throw InputError("--max-bits needs an algorithm that sends nothing but switches");
  }
  const auto links = static_cast<std::int64_t>(2 * topology.graph().edges.size());
  if (links > 0)
    budget_bits_.assign(decoders_.size(), options.max_payload_bits.value_or(0) / links);
}

void Messenger::post(Outbox& outbox) {
  if (port_.links.empty()) return;
  ready_ = repairs_.empty();
  const bool silent = outbox.to_all.empty() && outbox.to_each.empty();
  if (silent && !port_used_ && repairs_.empty()) return;
  port_used_ = !silent;

  if (outbox.to_each.empty()) {
    encode_within_budget(outbox.to_all, std::ranges::min(budget_bits_));
    encoder_.commit(outbox.to_all);
    for (std::size_t slot = 0; slot < port_.links.size(); ++slot) hand_over(slot, packet_);
    return;
  }
  if (!lists_ || outbox.to_each.size() != port_.links.size()) {
    throw std::logic_error("Outbox::to_each needs a list protocol and one message for each slot");
  }
  for (std::size_t slot = 0; slot < port_.links.size(); ++slot) {
    encode_within_budget(outbox.to_each[slot], budget_bits_[slot]);
    hand_over(slot, packet_);
  }
}

void Messenger::encode_within_budget(Message& message, std::int64_t budget_bits) {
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

void Messenger::hand_over(std::size_t slot, const Packet& packet) {
  if (capped_) budget_bits_[slot] -= packet.payload_bits;
  if (repairs_.empty()) {
    port_.links[slot].out = packet;
  } else if (!repairs_[slot].dropped) {
    repairs_[slot].link.push(packet);
  }
}

void Messenger::dispatch() {
  for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
    Packet& out = port_.links[slot].out;
    repairs_[slot].dropped ? out.clear() : repairs_[slot].link.compose(out);
  }
  port_.enter_broadcast();
}

bool Messenger::deliver(Node& node) {
  if (!repairs_.empty()) return deliver_reliably(node);
  bool delivered = false;
  for (std::size_t slot = 0; slot < port_.links.size(); ++slot) {
    const Bytes& bytes = port_.links[slot].in;
    if (!bytes.empty() && deliver_one(node, slot, bytes)) delivered = true;
  }
  return delivered;
}

bool Messenger::deliver_reliably(Node& node) {
  bool delivered = false;
  bool complete = true;
  for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
    Repair& repair = repairs_[slot];
    if (repair.dropped) continue;
    repair.link.hear(port_.links[slot].in);
    if (repair.link.silence() >= patience_) {
      repair.dropped = true;
      node.drop_neighbour(static_cast<int>(slot));
      delivered = true;
    } else if (!repair.link.has_next()) {
      complete = false;
    }
  }
  if (!complete) return delivered;
  for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
    Repair& repair = repairs_[slot];
    if (!repair.dropped && deliver_one(node, slot, repair.link.take())) delivered = true;
  }
  ready_ = true;
  return delivered;
}

bool Messenger::deliver_one(Node& node, std::size_t slot, std::span<const std::uint8_t> bytes) {
  decoders_[slot].decode(bytes, received_);
  if (received_.empty()) return false;
  node.receive(static_cast<int>(slot), received_);
  return true;
}

bool Messenger::in_flight() const {
  return std::ranges::any_of(
      repairs_, [](const Repair& repair) { return !repair.dropped && repair.link.in_flight(); });
}

std::vector<int> Messenger::dropped() const {
  std::vector<int> neighbours;
  for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
    if (repairs_[slot].dropped) neighbours.push_back(port_.links[slot].neighbour);
  }
  return neighbours;
}

void Messenger::transfer(Archive& archive) {
  archive(encoder_, port_);
  if (archive.format() >= 2) {
    archive(budget_bits_, values_cut_);
  } else {
    std::int64_t each = 0;
    archive(each);
    std::ranges::fill(budget_bits_, each);
  }
  archive(indices_cut_, ready_);
  for (Codec& decoder : decoders_) archive(decoder);
  for (Repair& repair : repairs_) archive(repair.link, repair.dropped);
}

}  // namespace djist
