#pragma once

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
            const RunOptions& options);

  Port& port() { return port_; }
  const Port& port() const { return port_; }

  /// Whether the node may take a turn in this round.
  bool ready() const { return ready_ && !port_.waiting(); }
  /// Takes the result of a turn, and cuts from it what the budget does not cover.
  void post(Outbox& outbox, Status status = Status::working);
  /// Puts this round's packets in the port, with or without a turn.
  void dispatch();
  /// Hands the node what has arrived. Returns true if that was anything.
  bool deliver(Node& node);
  /// Whether something that was said has yet to reach its node.
  bool in_flight() const;

  std::vector<int> dropped() const;
  void transfer(Archive& archive);

 private:
  struct Repair {
    ReliableLink link;
    bool dropped = false;
  };

  void hand_over(std::size_t slot, const Message& message, const Packet& packet, Status status);
  bool deliver_reliably(Node& node);
  bool deliver_one(Node& node, std::size_t slot, std::span<const std::uint8_t> bytes);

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
