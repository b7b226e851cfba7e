#pragma once

#include <algorithm>
#include <utility>

#include "djist/common/random.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "engine/endpoint.hpp"
#include "engine/stream_solver.hpp"
#include "engine/termination.hpp"
#include "network/event_link.hpp"

namespace djist {

/// Says on standard error whom a node is waiting for.
inline void warn_of_stall(int node, const std::vector<int>& neighbours, const char* other_cause) {
  std::vector<std::string> names;
  names.reserve(neighbours.size());
  for (const int neighbour : neighbours) names.push_back("node " + std::to_string(neighbour));
  log::warn("node " + std::to_string(node) + " has waited " + exact_text(stall_seconds) +
            " s for " + (names.empty() ? "a neighbour" : listing(names)) + ": it has stalled, or " +
            other_cause);
}

/// A node under Schedule::events: it works at its own pace, and speaks only when it has news.
/// docs/events.md describes the protocol.
///
/// It has no clock and no wires. All that it does follows from the Events that it is handed, so
/// real ranks, the simulation and a replay all run this same code.
class EventEndpoint final : public Endpoint {
 public:
  /// `stream` is `solver`, if that is a stream's. `options` and `plan` must outlive it too.
  EventEndpoint(int id, LocalSolver& solver, const StreamSolver* stream, const NetworkPlan& plan,
                const RunOptions& options)
      : Endpoint(id, solver, plan, options),
        options_(options),
        stream_(stream),
        leaves_windows_alone_(stream != nullptr && !options.settings.consensus &&
                              node_.protocol().meaning == Protocol::Meaning::switches),
        gathers_news_(node_.protocol().meaning == Protocol::Meaning::switches),
        lag_(plan.topology().diameter(id) + 1),
        prompt_tries_(Faults{.loss = options.faults.loss * (2 - options.faults.loss)}.patience()),
        termination_(id, plan) {
    const Faults& faults = options.faults;
    for (const int other : plan.topology().neighbours(id)) {
      const bool repairs = faults.loss > 0 || options.links.can_lose(id, other);
      peers_.push_back({EventLink(node_.protocol().first_bits, coder_.most_bytes(), repairs),
                        Random(faults.seed, Purpose::loss, id)});
      // Each link has its own stretch of the node's random numbers.
      peers_.back().losses.seek(static_cast<std::uint64_t>(other) << 32U);
    }
  }

  /// Begins a run, at time 0.
  void open(Supervisor& supervisor, bool records_order) {
    supervisor_ = &supervisor;
    if (records_order) order_.emplace();
    seconds_before_ += std::exchange(now_, 0);
    running_ = !finished_;
    next_wake_ = running_ ? 0 : never;
    closing_.reset();
    turn_ended_.reset();
    for (Peer& peer : peers_) {
      peer.link.open();
      peer.watch = {};
      if (peer.dropped || finished_) peer.link.sever();
    }
  }

  /// `frame` is what has arrived, or gets what is to be sent.
  void handle(const Event& event, Bytes& frame) {
    if (order_) order_->push_back(event);
    now_ = event.seconds;
    switch (event.kind) {
      case Event::Kind::hear:
        return hear(event.slot, frame);
      case Event::Kind::send:
        return send(event.slot, frame);
      case Event::Kind::turn_done:
        end_turn();
        break;
      case Event::Kind::lose:
        peers_[event.slot].link.sever();
        drop(event.slot, true);
        return wake_at(now_);
      case Event::Kind::halt:
        close(Closing::halted);
        break;
      case Event::Kind::checkpoint:
        close(Closing::pause);
        break;
      case Event::Kind::wake:
        break;
    }
    wake();
  }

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

  Traffic sent() const override {
    Traffic sum;
    for (const Peer& peer : peers_) sum += peer.link.sent;
    return sum;
  }

  std::int64_t checkpoint_number() const override { return checkpoints_; }
  std::int64_t checkpoint_lag() const override { return lag_; }
  /// A part of the network that is cut off may finish long before the rest.
  bool is_final() const override { return finished_; }

  void go_on_from(std::int64_t checkpoint, bool all_finished) override {
    checkpoints_ = checkpoint;
    if (all_finished) return;
    finished_ = silenced_;
    quiet_ = false;
    termination_.begin_again();
  }

  void reopen() override {
    Endpoint::reopen();
    for (Peer& peer : peers_) peer.link.sent = {};
    broadcast_ = {};
    timeline_ = {};
    stalled_.clear();
    now_ = seconds_before_ = busy_seconds_ = finish_seconds_ = 0;
    termination_.begin_again();
  }

 private:
  /// Ranks that share a core each get it within about this time.
  static constexpr double least_patience_seconds = 4e-3;
  /// Patience is so many times longer for a neighbour that has yet to speak, as ranks start
  /// unevenly, and for one whose packets may have to be repeated.
  static constexpr double extra_patience = 4;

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

  void hear(int slot, const Bytes& frame) {
    Peer& peer = peers_[slot];
    const LinkState state = options_.links.at(neighbour(slot), id(), seconds_before_ + now_);
    const bool delivered =
        !peer.link.repairs() || peer.losses.uniform() < state.delivery * (1 - options_.faults.loss);
    peer.link.absorb(frame, delivered, now_ + state.delay_seconds);
    wake_at(peer.link.next_wake(is_ending()));
  }

  void send(int slot, Bytes& frame) {
    EventLink& link = peers_[slot].link;
    const double round_trip = std::max(least_patience_seconds, turn_seconds_) + 2 * delay_of(slot);
    link.send(now_, {round_trip, options_.timing.give_up_seconds / 8, prompt_tries_}, frame,
              broadcast_);
    timeline_.count_message(seconds_before_ + now_);
    wake_at(closing_ ? now_ : link.next_wake(false));
  }

  /// Does all that is due.
  void wake() {
    next_wake_ = never;
    if (!running_) return;
    for (int slot = 0; slot < degree(); ++slot) {
      Peer& peer = peers_[slot];
      const double last_heard = peer.link.last_heard();
      while (const auto letter = peer.link.take(now_, is_ending())) {
        letter->closing ? read_closing(slot, *letter->closing)
                        : guarded([&] { read(slot, *letter); });
      }
      // An acknowledgement is a sign of life too.
      if (peer.link.last_heard() > last_heard) peer.watch.hear(now_, false);
      peer.link.check_clock(now_);
    }
    if (!closing_ && !failure_) guarded([this] { work(); });
    if (failure_) close(Closing::halted);
    if (in_turn_) return;
    watch_neighbours();
    for (const Peer& peer : peers_) wake_at(peer.link.next_wake(is_ending()));
    if (closing_) end_closing();
  }

  void work() {
    if (silent_round_ && rounds_ >= *silent_round_) return close(Closing::silenced);
    if (is_at_rest()) give_up_dead_links();
    if (quiet_ && !(has_own_window_left() ? leave_window() : take_part_in_stopping())) return;

    // A neighbour that has settled on this window says no more unless it is spoken to.
    const bool was_silent = outbox_.to_all.empty();
    const auto has_spoken = [&](const Peer& peer) {
      return peer.has_spoken || peer.dropped || peer.is_absent ||
             (was_silent && has_settled_here(peer));
    };
    const auto has_news = [](const Peer& peer) { return peer.has_spoken; };
    const bool has_heard_enough = std::ranges::all_of(peers_, has_spoken) ||
                                  (!gathers_news_ && std::ranges::any_of(peers_, has_news));
    double due = has_heard_enough ? 0 : end_of_patience();
    if (stream_ != nullptr) {
      due = std::max(due, static_cast<double>(stream_->window()) * options_.timing.window_seconds -
                              seconds_before_);
    }
    if (now_ < due) return wake_at(due);

    supervisor_->before_turn();
    for (Peer& peer : peers_) peer.has_spoken = false;
    turn_began_ = now_;
    in_turn_ = true;
    advance();
  }

  void end_turn() {
    in_turn_ = false;
    turn_ended_ = now_;
    finish_seconds_ = seconds_before_ + now_;
    busy_seconds_ += now_ - turn_began_;
    turn_seconds_ = (now_ - turn_began_) / options_.timing.slowness(id());
    longest_turn_seconds_ = std::max(longest_turn_seconds_, turn_seconds_);
    if (failure_) return;
    guarded([this] {
      bool is_copy = false;
      coder_.encode(outbox_, [&](std::size_t slot, const Message& message, const Packet& packet) {
        if (peers_[slot].dropped) return;
        post(static_cast<int>(slot), message, packet, is_copy);
        is_copy = outbox_.to_each.empty();
      });
      note_turn();
      ++rounds_;
      note_round();
      exhausted_ = status_ == Status::exhausted;
      wants_checkpoint_ = supervisor_->note_progress(*this);
    });
  }

  void read(int slot, const Letter& letter) {
    Peer& peer = peers_[slot];
    if (peer.dropped || failure_) return;
    if (letter.kind == Letter::Kind::control)
      return act_on(slot, Notice::read(letter.packet.bytes));
    termination_.count_received(slot);
    peer.watch.hear(now_, true);
    peer.is_known = true;
    if (letter.kind != Letter::Kind::news) {
      if (peer.has_settled) ++peer.window;
      peer.has_settled = letter.kind == Letter::Kind::settles;
    }
    if (peer.window >= window_) peer.is_absent = false;
    if (peer.window > window_) {
      peer.early.push_back({peer.window, letter.packet.bytes});
    } else {
      deliver(slot, peer.window, letter.packet.bytes);
    }
  }

  void read_closing(int slot, Closing reason) {
    if (reason == Closing::abandoned || reason == Closing::silenced) {
      peers_[slot].link.close(Closing::abandoned);
      return drop(slot, reason == Closing::silenced);
    }
    if (peers_[slot].dropped) return;
    if (reason == Closing::finished && !is_ending()) guarded([this] { node_.begin_next_stage(); });
    close(reason);
  }

  void act_on(int slot, const Notice& notice) {
    switch (notice.kind) {
      case Notice::Kind::report:
        return termination_.hear(slot, notice.report);
      case Notice::Kind::cut:
        if (termination_.learn(notice.cut)) flood(notice, slot);
        return;
      case Notice::Kind::stage:
        if (notice.stage != static_cast<std::uint8_t>(stage_ + 1)) return;
        flood(notice, slot);
        begin_stage();
        return;
      case Notice::Kind::ping:
        return peers_[slot].link.queue(Notice{Notice::Kind::pong}.letter());
      case Notice::Kind::pong:
        return;
    }
  }

  void deliver(int slot, std::int64_t window, const Bytes& bytes) {
    peers_[slot].has_spoken = true;
    Message& message = coder_.decode(slot, bytes);
    if (std::optional<Indicator>& support = peers_[slot].set_aside) {
      for (const Index i : message.indices) (*support)[i] ^= 1U;
      return;
    }
    if (window < window_) {
      // Switches add up from one window to the next, if the solver goes on. Values do not.
      message.values.clear();
      if (!stream_->is_warm()) message.clear();
    }
    if (message.empty() || finished_) return;
    node_.receive(slot, message);
    quiet_ = false;
  }

  void post(int slot, const Message& message, const Packet& packet, bool is_copy) {
    Peer& peer = peers_[slot];
    const bool opens = peer.told_window < window_;
    const bool settles =
        has_own_window_left() && status_ != Status::working && (opens || !peer.told_settled);
    if (packet.bytes.empty() && !settles) return;
    const Letter::Kind kind = settles ? Letter::Kind::settles
                              : opens ? Letter::Kind::opens
                                      : Letter::Kind::news;
    peer.told_window = window_;
    peer.told_settled = settles || (peer.told_settled && !opens);
    peer.link.queue({kind, packet, is_copy}, message.next_bits, status_ == Status::working);
    termination_.count_sent(slot);
  }

  /// To every live neighbour but the one that it came from.
  void flood(const Notice& notice, int from = -1) {
    Letter letter = notice.letter();
    for (int slot = 0; slot < degree(); ++slot) {
      if (slot == from || peers_[slot].dropped) continue;
      peers_[slot].link.queue(letter);
      letter.is_copy = true;
    }
  }

  /// Goes on without this neighbour.
  void drop(int slot, bool has_died) {
    Peer& peer = peers_[slot];
    if (std::exchange(peer.dropped, true) || silenced_) return;
    termination_.leave_out(slot);
    peer.early.clear();
    if (const Edge node{neighbour(slot), neighbour(slot)}; has_died && termination_.learn(node)) {
      flood({.kind = Notice::Kind::cut, .cut = node});
    }
    if (finished_ || peer.set_aside) return;
    guarded([&] { node_.drop_neighbour(slot); });
    quiet_ = false;
  }

  /// Only a node with nothing else to do gives up, so a neighbour that returns in a stream is still
  /// brought up to date.
  void give_up_dead_links() {
    // A neighbour in the middle of a turn acknowledges nothing.
    const double limit = std::max(options_.timing.give_up_seconds, 10 * longest_turn_seconds_);
    for (int slot = 0; slot < degree(); ++slot) {
      EventLink& link = peers_[slot].link;
      // Every repeat wakes the node, so this needs no timer.
      if (peers_[slot].dropped || link.tries() < prompt_tries_ ||
          now_ < link.unanswered_since() + limit + 2 * delay_of(slot)) {
        continue;
      }
      link.close(Closing::abandoned);
      drop(slot, false);
    }
  }

  /// Keeps the votes of a neighbour that has fallen behind from the node, until it has caught up.
  void review(int slot) {
    Peer& peer = peers_[slot];
    if (peer.dropped || stream_->has_failed() || node_.neighbourhood() == nullptr) return;
    if (!peer.set_aside && peer.window < window_) {
      peer.set_aside = node_.neighbourhood()->view(slot);
      node_.drop_neighbour(slot);
    } else if (peer.set_aside && peer.window >= window_ && node_.readmit_neighbour(slot)) {
      if (stream_->is_warm()) node_.receive(slot, {indices_of(*peer.set_aside), {}});
      peer.set_aside.reset();
    }
  }

  void watch_neighbours() {
    for (int slot = 0; slot < degree(); ++slot) {
      Peer& peer = peers_[slot];
      if (peer.dropped) continue;
      const bool is_waiting =
          closing_ ? !peer.link.is_still()
                   : awaits_window_of(peer) || (is_at_rest() && termination_.is_in_tree(slot));
      const StallWatch::Step step = peer.watch.check(now_, is_waiting);
      if (step == StallWatch::Step::ask && !closing_) peer.link.queue(Notice().letter());
      if (step == StallWatch::Step::name) {
        peer.is_absent = true;
        wake_at(now_);
        // Where packets are lost on purpose, silence says nothing of a rank.
        if (!peer.link.repairs() && delay_of(slot) < stall_seconds / 8 &&
            std::ranges::count(stalled_, neighbour(slot)) == 0) {
          stalled_.push_back(neighbour(slot));
          warn_of_stall(id(), {neighbour(slot)}, "is in a long turn");
        }
      }
      wake_at(peer.watch.next_wake());
    }
  }

  /// Each returns true if the node has gone on to more work.
  bool leave_window() {
    if (std::ranges::any_of(peers_, [this](auto& peer) { return awaits_window_of(peer); })) {
      return false;
    }
    for (int slot = 0; slot < degree(); ++slot) review(slot);
    node_.begin_next_stage();
    ++window_;
    quiet_ = false;
    turn_ended_.reset();
    for (int slot = 0; slot < degree(); ++slot) {
      std::deque<Early>& early = peers_[slot].early;
      for (; !early.empty() && early.front().window == window_; early.pop_front()) {
        deliver(slot, window_, early.front().bytes);
      }
    }
    return true;
  }

  bool take_part_in_stopping() {
    // A cut may leave another of this node's lost links in the tree.
    for (int slot = 0; slot < degree(); ++slot) {
      if (!peers_[slot].dropped || !termination_.is_in_tree(slot)) continue;
      const Edge link{std::min(id(), neighbour(slot)), std::max(id(), neighbour(slot))};
      if (termination_.learn(link)) flood({.kind = Notice::Kind::cut, .cut = link});
      slot = -1;
    }
    if (termination_.has_found_rest()) {
      if (begin_stage()) {
        flood({.kind = Notice::Kind::stage, .stage = stage_});
        return true;
      }
      close(Closing::finished);
      return false;
    }
    // News that is on its way would only call for a second report.
    if (const double due = gathers_news_ ? end_of_patience() : 0; now_ < due) {
      wake_at(due);
    } else if (const auto report = termination_.take_report()) {
      const Notice notice{.kind = Notice::Kind::report, .report = *report};
      peers_[termination_.tree().parent.value_or(0)].link.queue(notice.letter());
    }
    return false;
  }

  bool begin_stage() {
    if (!node_.begin_next_stage()) return false;
    ++stage_;
    termination_.begin_again();
    quiet_ = false;
    turn_ended_.reset();
    return true;
  }

  void close(Closing reason) {
    if (is_ending() || closing_ == reason) return;
    closing_ = reason;
    silenced_ = reason == Closing::silenced;
    finished_ = silenced_ || reason == Closing::finished;
    halted_ = reason == Closing::halted;
    for (Peer& peer : peers_) peer.link.close(reason);
    // What was held behind a pause can now be read.
    wake_at(now_);
  }

  /// Once a node and its neighbours have closed their links, nothing is on its way between them. So
  /// the states that all nodes then save belong together, as in Chandy and Lamport's snapshot.
  void end_closing() {
    const auto is_closed = [this](const Peer& peer) {
      return is_ending() ? peer.link.has_ended() : peer.link.is_still();
    };
    if (!std::ranges::all_of(peers_, is_closed)) return;
    ++checkpoints_;
    if (!failure_) guarded([this] { supervisor_->save(*this); });
    running_ = !is_ending();
    next_wake_ = never;
    if (!running_) return;
    wake_at(now_);
    closing_.reset();
    for (Peer& peer : peers_) peer.link.resume();
  }

  bool is_ending() const { return closing_.value_or(Closing::pause) != Closing::pause; }

  bool has_own_window_left() const { return leaves_windows_alone_ && stream_->has_more_windows(); }

  bool is_at_rest() const { return quiet_ && !has_own_window_left(); }
  bool has_settled_here(const Peer& peer) const {
    return peer.window + (peer.has_settled ? 1 : 0) > window_;
  }

  bool awaits_window_of(const Peer& peer) const {
    return quiet_ && has_own_window_left() && !peer.dropped && !peer.is_absent &&
           !has_settled_here(peer);
  }

  /// When the node has listened long enough since its last turn.
  double end_of_patience() const {
    if (!turn_ended_) return 0;
    if (const auto given = options_.timing.patience_seconds) return *turn_ended_ + *given;
    double longest = 0;
    for (int slot = 0; slot < degree(); ++slot) {
      const Peer& peer = peers_[slot];
      if (peer.dropped) continue;
      const double usual = std::max(least_patience_seconds, turn_seconds_) + delay_of(slot);
      longest =
          std::max(longest, peer.link.repairs() || !peer.is_known ? extra_patience * usual : usual);
    }
    return *turn_ended_ + longest;
  }

  double delay_of(int slot) const {
    const double time = seconds_before_ + now_;
    return std::max(options_.links.at(id(), neighbour(slot), time).delay_seconds,
                    options_.links.at(neighbour(slot), id(), time).delay_seconds);
  }

  void wake_at(double seconds) { next_wake_ = std::min(next_wake_, seconds); }

  void fill_in(NodeResult& result) const override {
    NodeTally& tally = result.tally;
    for (int slot = 0; slot < degree(); ++slot) {
      tally.links.push_back({id(), neighbour(slot), peers_[slot].link.sent});
      if (peers_[slot].dropped && !silenced_) tally.dropped.push_back(neighbour(slot));
    }
    tally.broadcast = broadcast_;
    tally.finish_seconds = finish_seconds_;
    tally.waiting_seconds = seconds_before_ + now_ - busy_seconds_;
    tally.stalled = stalled_;
    tally.timeline = timeline_;
    if (order_) result.order = *order_;
  }

  void transfer_links(Archive& archive) override {
    archive(coder_, termination_, stage_, window_, seconds_before_, now_, busy_seconds_,
            finish_seconds_, broadcast_, timeline_);
    for (Peer& peer : peers_) {
      archive(peer.link, peer.dropped, peer.is_absent, peer.set_aside, peer.window,
              peer.has_settled, peer.told_window, peer.told_settled);
      transfer_queue(peer.early, archive);
    }
  }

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

}  // namespace djist
