#pragma once

#include "engine/endpoint.hpp"
#include "engine/messenger.hpp"

namespace djist {

/// A node under Schedule::rounds. A failed one goes on with empty messages, and votes to halt.
class RoundEndpoint final : public Endpoint {
 public:
  RoundEndpoint(int id, LocalSolver& solver, const NetworkPlan& plan, const RunOptions& options);

  Port& port() { return messenger_.port(); }
  bool running() const { return !finished_ && !halted_; }
  /// On a real rank: each turn is drawn out to this many times its length.
  void slow_down(double factor) { slow_factor_ = factor; }

  /// The two halves of a round, before and after the exchange.
  void speak(Supervisor& supervisor);
  void listen(Supervisor& supervisor);

  Traffic sent() const override { return messenger_.port().total(); }
  std::int64_t checkpoint_number() const override { return rounds_; }
  /// A rank that failed to write a checkpoint halts all others within three ballots.
  std::int64_t checkpoint_lag() const override { return std::int64_t{3} * ballot_.length(); }
  void reopen() override;

 private:
  void take_turn();
  void act_on(const Ballot::Vote& outcome);
  void fill_in(NodeResult& result) const override;
  void transfer_links(Archive& archive) override { archive(ballot_, messenger_); }

  Messenger messenger_;
  Ballot ballot_;
  double slow_factor_ = 1;
};

/// The round loop: drives the endpoints of this process until all have ended.
void run_rounds(std::span<RoundEndpoint* const> endpoints, Transport& transport,
                Supervisor& supervisor);

}  // namespace djist
