#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "djist/network/port.hpp"
#include "djist/network/reliable_link.hpp"
#include "engine/message_coder.hpp"
#include "network/room_forecast.hpp"

namespace djist {

/// Carries a node's messages to its port and back in rounds and, under faults, repairs losses.
///
/// A node takes its next turn only once it holds every live neighbour's last message. So a message
/// that is lost, or too long for its frame, costs rounds but changes no result.
class Messenger {
 public:
  /// `coder` must outlive it.
  Messenger(int node, const Topology& topology, const Protocol& protocol, MessageCoder& coder,
            const RunOptions& options)
      : coder_(coder),
        port_(node, topology.neighbours(node), coder.most_bytes() + repair_bytes(options),
              first_room(protocol, coder, options)),
        repairs_(options.faults.any() ? port_.links.size() : 0),
        forecasts_(port_.links.size(), RoomForecast(coder.most_bytes())),
        patience_(options.faults.patience()) {}

  Port& port() { return port_; }
  const Port& port() const { return port_; }

  /// Whether the node may take a turn in this round.
  bool ready() const { return ready_ && !port_.waiting(); }

  /// Takes the result of a turn, and cuts from it what the budget does not cover.
  void post(Outbox& outbox, Status status = Status::working) {
    if (port_.links.empty()) return;
    ready_ = repairs_.empty();
    took_turn_ = true;
    const bool silent = outbox.to_all.empty() && outbox.to_each.empty();
    if (silent && !port_used_ && repairs_.empty() && !port_.framed()) return;
    port_used_ = !silent;
    coder_.encode(outbox,
                  [this, status](std::size_t slot, const Message& message, const Packet& packet) {
                    hand_over(slot, message, packet, status);
                  });
  }

  /// Puts this round's packets in the port, with or without a turn.
  void dispatch() {
    const bool took_turn = std::exchange(took_turn_, false);
    if (port_.waiting()) return;
    for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
      Port::Link& link = port_.links[slot];
      Repair& repair = repairs_[slot];
      repair.dropped ? link.out.clear() : repair.link.compose(link.out);
      // A node that waits for a lost message cannot tell when it will next speak.
      link.expected_bytes =
          ReliableLink::overhead_bytes + (took_turn ? forecasts_[slot].room() : 0);
    }
    if (!port_.framed()) port_.enter_broadcast();
  }

  /// Hands the node what has arrived. Returns true if that was anything.
  bool deliver(Node& node) {
    if (port_.waiting()) return false;
    if (!repairs_.empty()) return deliver_reliably(node);
    bool delivered = false;
    for (std::size_t slot = 0; slot < port_.links.size(); ++slot) {
      const Bytes& bytes = port_.links[slot].in;
      if (!bytes.empty() && deliver_one(node, slot, bytes)) delivered = true;
    }
    return delivered;
  }

  /// Whether something that was said has yet to reach its node.
  bool in_flight() const {
    if (repairs_.empty()) return port_.in_flight();
    return std::ranges::any_of(
        repairs_, [](const Repair& repair) { return !repair.dropped && repair.link.in_flight(); });
  }

  std::vector<int> dropped() const {
    std::vector<int> neighbours;
    for (std::size_t slot = 0; slot < repairs_.size(); ++slot) {
      if (repairs_[slot].dropped) neighbours.push_back(port_.links[slot].neighbour);
    }
    return neighbours;
  }

  void transfer(Archive& archive) {
    coder_.transfer(archive, [&](int gap) {
      if (gap == 0) archive(port_);
      if (gap == 1 && archive.format() >= 2) {
        for (RoomForecast& forecast : forecasts_) archive(forecast);
      }
      if (gap == 2) archive(ready_);
    });
    for (Repair& repair : repairs_) archive(repair.link, repair.dropped);
  }

 private:
  static std::size_t repair_bytes(const RunOptions& options) {
    return options.faults.any() ? ReliableLink::overhead_bytes : 0;
  }

  /// The paper's rounds are its steps, so under its preset no message may take two: no frames.
  static std::optional<std::size_t> first_room(const Protocol& protocol, const MessageCoder& codec,
                                               const RunOptions& options) {
    if (options.settings.paper_preset) return std::nullopt;
    return RoomForecast::first(protocol.first_bits, codec.most_bytes()) + repair_bytes(options);
  }

  struct Repair {
    ReliableLink link;
    bool dropped = false;
  };

  void hand_over(std::size_t slot, const Message& message, const Packet& packet, Status status) {
    Port::Link& link = port_.links[slot];
    forecasts_[slot].note(packet.bytes.size(), message.next_bits,
                          status == Status::working && !coder_.is_muted());
    if (repairs_.empty()) {
      link.expected_bytes = forecasts_[slot].room();
      link.out = packet;
    } else if (!repairs_[slot].dropped) {
      repairs_[slot].link.push(packet);
    }
  }

  bool deliver_reliably(Node& node) {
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

  bool deliver_one(Node& node, std::size_t slot, std::span<const std::uint8_t> bytes) {
    const Message& message = coder_.decode(slot, bytes);
    if (message.empty()) return false;
    node.receive(static_cast<int>(slot), message);
    return true;
  }

  MessageCoder& coder_;
  Port port_;
  /// One for each link under faults, and otherwise none.
  std::vector<Repair> repairs_;
  std::vector<RoomForecast> forecasts_;
  int patience_;
  bool ready_ = true;
  bool took_turn_ = false;
  /// The port still holds the last turn's packets.
  bool port_used_ = false;
};

}  // namespace djist
