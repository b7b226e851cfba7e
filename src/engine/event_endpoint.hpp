#pragma once

#include <utility>

#include "djist/common/random.hpp"
#include "engine/endpoint.hpp"
#include "engine/notice.hpp"
#include "engine/stall_watch.hpp"
#include "engine/stream_solver.hpp"

namespace djist {

/// A node under Schedule::events: it works at its own pace, and speaks only when it has news.
/// docs/events.md describes the protocol.
///
/// It has no clock and no wires. All that it does follows from the Events that it is handed, so
/// real ranks, the simulation and a replay all run this same code.
class EventEndpoint final : public Endpoint {
 public:
  /// `stream` is `solver`, if that is a stream's. `options` and `plan` must outlive it too.
  EventEndpoint(int id, LocalSolver& solver, const StreamSolver* stream, const NetworkPlan& plan,
                const RunOptions& options);

  /// Begins a run, at time 0.
  void open(Supervisor& supervisor, bool records_order);
  /// `frame` is what has arrived, or gets what is to be sent.
  void handle(const Event& event, Bytes& frame);

  int degree() const { return static_cast<int>(peers_.size()); }
  const std::vector<int>& neighbours() const { return termination_.tree().neighbours; }
  int neighbour(int slot) const { return neighbours()[slot]; }
  /// Until every link is closed both ways.
  bool running() const { return running_; }
  /// The node has computed. Until Event::Kind::turn_done, it only hears and sends.
  bool in_turn() const { return in_turn_; }
  /// When it wants Event::Kind::wake, if nothing else happens.
  double next_wake() const { return next_wake_; }
  bool has_frame(int slot) const { return peers_[slot].link.has_frame(); }
  /// The size of the neighbour's next frame; 0 if none will come.
  std::size_t frame_bytes(int slot) const { return peers_[slot].link.frame_bytes(); }
  /// Whether Event::Kind::halt would be news; and whether a checkpoint is due.
  bool can_halt() const { return !is_ending(); }
  bool wants_checkpoint() { return std::exchange(wants_checkpoint_, false); }

  Traffic sent() const override;
  std::int64_t checkpoint_number() const override { return checkpoints_; }
  std::int64_t checkpoint_lag() const override { return lag_; }
  /// A part of the network that is cut off may finish long before the rest.
  bool is_final() const override { return finished_; }
  void go_on_from(std::int64_t checkpoint, bool all_finished) override;
  void reopen() override;

 private:
  /// A message about a window that this node has not reached.
  struct Early {
    std::int64_t window = 0;
    Bytes bytes;

    void transfer(Archive& archive) { archive(window, bytes); }
  };
  struct Peer {
    EventLink link;
    Random losses;
    StallWatch watch{};
    /// The node has been told that this neighbour is gone.
    bool dropped = false;
    /// It has spoken since the last turn, and ever.
    bool has_spoken = false;
    bool is_known = false;
    /// It has stalled, and a stream does not wait for it until it has caught up.
    bool is_absent = false;
    /// Its support, while that is of an old window and would mislead the node.
    std::optional<Indicator> set_aside{};
    /// Its window, and whether it has settled on that; and the same, as it has been told of ours.
    std::int64_t window = 0;
    bool has_settled = false;
    std::int64_t told_window = 0;
    bool told_settled = false;
    std::deque<Early> early{};
  };

  void hear(int slot, const Bytes& frame);
  void send(int slot, Bytes& frame);
  /// Does all that is due.
  void wake();
  void work();
  void end_turn();

  void read(int slot, const Letter& letter);
  void read_closing(int slot, Closing reason);
  void act_on(int slot, const Notice& notice);
  void deliver(int slot, std::int64_t window, const Bytes& bytes);
  void post(int slot, const Message& message, const Packet& packet, bool is_copy);
  /// To every live neighbour but the one that it came from.
  void flood(const Notice& notice, int from = -1);

  /// Goes on without this neighbour.
  void drop(int slot, bool has_died);
  void give_up_dead_links();
  /// Keeps the votes of a neighbour that has fallen behind from the node, until it has caught up.
  void review(int slot);
  void watch_neighbours();
  /// Each returns true if the node has gone on to more work.
  bool leave_window();
  bool take_part_in_stopping();
  bool begin_stage();
  void close(Closing reason);
  void end_closing();

  bool is_ending() const { return closing_.value_or(Closing::pause) != Closing::pause; }
  bool has_own_window_left() const;
  bool is_at_rest() const { return quiet_ && !has_own_window_left(); }
  bool has_settled_here(const Peer& peer) const {
    return peer.window + (peer.has_settled ? 1 : 0) > window_;
  }
  bool awaits_window_of(const Peer& peer) const;
  /// When the node has listened long enough since its last turn.
  double end_of_patience() const;
  double delay_of(int slot) const;
  void wake_at(double seconds) { next_wake_ = std::min(next_wake_, seconds); }

  void fill_in(NodeResult& result) const override;
  void transfer_links(Archive& archive) override;

  const RunOptions& options_;
  const StreamSolver* stream_;
  /// The windows of a stream are left by agreement with the neighbours, not with the network.
  bool leaves_windows_alone_;
  /// Votes are worth waiting for, to take them together. A list is not.
  bool gathers_news_;
  std::int64_t lag_;
  /// Tries after which loss alone is hardly to blame.
  int prompt_tries_;
  Supervisor* supervisor_ = nullptr;
  std::vector<Peer> peers_;
  Termination termination_;

  /// The stages that were begun with the whole network, and the windows that were left without it.
  std::uint8_t stage_ = 0;
  std::int64_t window_ = 0;
  std::optional<Closing> closing_;
  std::int64_t checkpoints_ = 0;
  bool wants_checkpoint_ = false;
  bool running_ = false;
  bool in_turn_ = false;

  // Times are on the run's clock, except where they say "before".
  double now_ = 0;
  double next_wake_ = 0;
  double turn_began_ = 0;
  /// The end of the last turn, unless the node has begun afresh since.
  std::optional<double> turn_ended_;
  double turn_seconds_ = 0;
  double longest_turn_seconds_ = 0;
  /// In the runs that this one resumes, and then in all.
  double seconds_before_ = 0;
  double busy_seconds_ = 0;
  double finish_seconds_ = 0;

  Traffic broadcast_;
  std::vector<int> stalled_;
  Timeline timeline_;
  std::optional<std::vector<Event>> order_;
};

/// Says on standard error whom a node is waiting for.
void warn_of_stall(int node, const std::vector<int>& neighbours, const char* other_cause);

}  // namespace djist
