#pragma once

#include "djist/network/port.hpp"
#include "djist/network/reliable_link.hpp"
#include "engine/endpoint.hpp"
#include "network/room_forecast.hpp"

namespace djist {

/// A node under Schedule::rounds. A failed one goes on with empty messages, and votes to halt.
///
/// A node takes its next turn only once it holds every live neighbour's last message. So a message
/// that is lost, or too long for its frame, costs rounds but changes no result.
class RoundEndpoint final : public Endpoint {
 public:
  RoundEndpoint(int id, LocalSolver& solver, const NetworkPlan& plan, const RunOptions& options);

  Port& port() { return port_; }
  bool running() const { return !finished_ && !halted_; }
  /// On a real rank: each turn is drawn out to this many times its length.
  void slow_down(double factor) { slow_factor_ = factor; }

  /// The two halves of a round, before and after the exchange.
  void speak(Supervisor& supervisor);
  void listen(Supervisor& supervisor);

  Traffic sent() const override { return port_.total(); }
  std::int64_t checkpoint_number() const override { return rounds_; }
  /// A rank that failed to write a checkpoint halts all others within three ballots.
  std::int64_t checkpoint_lag() const override { return std::int64_t{3} * ballot_.length(); }
  void reopen() override;

 private:
  struct Repair {
    ReliableLink link;
    bool dropped = false;
  };

  void take_turn();
  /// Hands `outbox_` to the links, and cuts from it what the budget does not cover.
  void post(Status status);
  /// Puts this round's packets in the port.
  void dispatch(bool took_turn);
  /// Hands the node what has arrived.
  void deliver();
  /// Whether something that was said has yet to reach its node.
  bool in_flight() const;
  void fill_in(NodeResult& result) const override;
  void transfer_links(Archive& archive) override;

  Port port_;
  /// One for each link under faults, and otherwise none.
  std::vector<Repair> repairs_;
  std::vector<RoomForecast> forecasts_;
  int patience_;
  /// No neighbour's last message is missing through loss.
  bool ready_ = true;
  /// The port still holds the last turn's packets.
  bool port_used_ = false;
  Ballot ballot_;
  double slow_factor_ = 1;
};

/// The round loop: drives the endpoints of this process until all have ended.
void run_rounds(std::span<RoundEndpoint* const> endpoints, Transport& transport,
                Supervisor& supervisor);

}  // namespace djist
