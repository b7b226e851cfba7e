#include "engine/messenger.hpp"

#include <algorithm>
#include <utility>

namespace djist {
namespace {

std::size_t repair_bytes(const RunOptions& options) {
  return options.faults.any() ? ReliableLink::overhead_bytes : 0;
}

/// The paper's rounds are its steps, so under its preset no message may take two: no frames.
std::optional<std::size_t> first_room(const Protocol& protocol, const Codec& codec,
                                      const RunOptions& options) {
  if (options.settings.paper_preset) return std::nullopt;
  return RoomForecast::first(protocol.first_bits, codec.most_bytes()) + repair_bytes(options);
}

}  // namespace

Messenger::Messenger(int node, const Topology& topology, const Protocol& protocol,
                     const RunOptions& options)
    : encoder_(protocol, options.chosen_coding()),
      decoders_(topology.neighbours(node).size(), encoder_),
      port_(node, topology.neighbours(node), encoder_.most_bytes() + repair_bytes(options),
            first_room(protocol, encoder_, options)),
      repairs_(options.faults.any() ? decoders_.size() : 0),
      forecasts_(decoders_.size(), RoomForecast(encoder_.most_bytes())),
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

void Messenger::post(Outbox& outbox, Status status) {
  if (port_.links.empty()) return;
  ready_ = repairs_.empty();
  took_turn_ = true;
  const bool silent = outbox.to_all.empty() && outbox.to_each.empty();
  if (silent && !port_used_ && repairs_.empty() && !port_.framed()) return;
  port_used_ = !silent;

  if (outbox.to_each.empty()) {
    encode_within_budget(outbox.to_all, std::ranges::min(budget_bits_));
    encoder_.commit(outbox.to_all);
    for (std::size_t slot = 0; slot < port_.links.size(); ++slot) {
      hand_over(slot, outbox.to_all, status);
    }
    return;
  }
  if (!lists_ || outbox.to_each.size() != port_.links.size()) {
    throw std::logic_error("Outbox::to_each needs a list protocol and one message for each slot");
  }
  for (std::size_t slot = 0; slot < port_.links.size(); ++slot) {
    encode_within_budget(outbox.to_each[slot], budget_bits_[slot]);
    hand_over(slot, outbox.to_each[slot], status);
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

void Messenger::hand_over(std::size_t slot, const Message& message, Status status) {
  if (capped_) budget_bits_[slot] -= packet_.payload_bits;
  Port::Link& link = port_.links[slot];
  forecasts_[slot].note(packet_.bytes.size(), message.next_bits,
                        status == Status::working && !indices_cut_);
  if (repairs_.empty()) {
    link.expected_bytes = forecasts_[slot].room();
    link.out = packet_;
  } else if (!repairs_[slot].dropped) {
    repairs_[slot].link.push(packet_);
  }
}

void Messenger::dispatch() {
  const bool took_turn = std::exchange(took_turn_, false);
  if (port_.waiting()) return;
  for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
    Port::Link& link = port_.links[slot];
    Repair& repair = repairs_[slot];
    repair.dropped ? link.out.clear() : repair.link.compose(link.out);
    // A node that waits for a lost message cannot tell when it will next speak.
    link.expected_bytes = ReliableLink::overhead_bytes + (took_turn ? forecasts_[slot].room() : 0);
  }
  if (!port_.framed()) port_.enter_broadcast();
}

bool Messenger::deliver(Node& node) {
  if (port_.waiting()) return false;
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
  if (repairs_.empty()) return port_.in_flight();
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
    for (RoomForecast& forecast : forecasts_) archive(forecast);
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
