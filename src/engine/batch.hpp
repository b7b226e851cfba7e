#pragma once

#include <algorithm>
#include <set>
#include <utility>

#include "common/require.hpp"
#include "djist/solvers/local_solver.hpp"

namespace djist {

/// Solves several successive windows in the same rounds, with one solver whose state it swaps.
///
/// In the first turn each window starts warm from the one before it, so a node follows the drift by
/// its own data. Supports change little from window to window, so a message holds differences:
/// number w n + i flips index i in window w and in all after it.
class Batch {
 public:
  /// `solver` must outlive the batch. Throws InputError if its messages are not switches alone.
  Batch(LocalSolver& solver, Index capacity)
      : solver_(solver), single_(solver.node().protocol()), capacity_(capacity) {
    require(single_.meaning == Protocol::Meaning::switches && single_.word_count == 0 &&
                single_.most_values == 0,
            "--batch needs an algorithm that sends nothing but switches");
    require(std::in_range<Index>(std::int64_t{single_.n} * capacity),
            "--batch times n must be under 2^31");
  }

  Protocol protocol() const { return {.n = single_.n * capacity_}; }

  /// Goes on from the last window of the batch before; or, if `cold`, from the solver as it is.
  void begin(std::vector<AnyVector> windows, bool cold) {
    set_windows(std::move(windows));
    const Indices unsent = lanes_.empty() ? Indices() : lanes_.back().unsent;
    // A neighbour can fall silent, and stir others, after the network has voted to go on.
    if (!lanes_.empty()) inherited_ = lanes_.back().news;
    lanes_.assign(windows_.size(), {});
    lanes_.front().unsent = unsent;
    turns_ = 0;
    cold_ = cold;
  }

  /// For restoring: as begin(), but the states follow from transfer().
  void set_windows(std::vector<AnyVector> windows) { windows_ = std::move(windows); }

  Status advance(Outbox& outbox) {
    turns_ == 0 ? take_first_turn() : take_later_turn();
    ++turns_;
    // After the first exchanges, a few last switches would keep the whole network waiting. They are
    // not worth a round, so the node finishes by itself unless it has more to say.
    const auto worth_a_round = [this] {
      return turns_ <= open_turns || differences().size() >= lanes_.size();
    };
    for (int turn = 0; turn < most_lone_turns && status() == Status::working && !worth_a_round();
         ++turn) {
      take_later_turn();
    }
    if (worth_a_round()) {
      outbox.to_all.indices = differences();
      for (Lane& lane : lanes_) lane.unsent.clear();
    }
    return status();
  }

  void receive(int slot, const Message& message) {
    const std::set<Index> numbers(message.indices.begin(), message.indices.end());
    auto next = numbers.begin();
    std::set<Index> switches;
    for (std::size_t window = 0; window < lanes_.size(); ++window) {
      // A late message may be about a longer batch; it must still reach the last window.
      const bool is_last = window + 1 == lanes_.size();
      for (; next != numbers.end() && (is_last || std::cmp_equal(*next / single_.n, window));
           ++next) {
        if (switches.erase(*next % single_.n) == 0) switches.insert(*next % single_.n);
      }
      if (!switches.empty())
        lanes_[window].news.push_back({slot, Indices(switches.begin(), switches.end())});
    }
  }

  void drop_neighbour(int slot) {
    gone_.push_back(slot);
    if (turns_ == 0) inherited_.push_back({slot, {}});
    for (Lane& lane : lanes_) {
      if (turns_ > 0) {
        lane.news.push_back({slot, {}});
      } else {
        std::erase_if(lane.news, [slot](const News& news) { return news.slot == slot; });
      }
    }
  }

  /// Puts a window's state in the solver.
  void load(std::size_t window) {
    if (turns_ == 0) return;
    pose(window);
    Archive archive(lanes_[window].state);
    solver_.node().transfer(archive);
  }

  /// Of all windows.
  std::int64_t steps() const {
    std::int64_t sum = 0;
    for (const Lane& lane : lanes_) sum += lane.steps;
    return sum;
  }

  void transfer(Archive& archive) { archive(lanes_, inherited_, gone_, turns_, cold_); }

 private:
  /// Between two exchanges, a window that has not settled gets this many turns of its own.
  static constexpr int advances_per_turn = 3;
  /// Turns in which any switch is sent.
  static constexpr int open_turns = 2;
  /// Signals and checkpoints are heeded between turns, so none may take long.
  static constexpr int most_lone_turns = 8;

  /// Both are ascending.
  static Indices flipped(const Indices& set, const Indices& flips) {
    Indices result;
    std::ranges::set_symmetric_difference(set, flips, std::back_inserter(result));
    return result;
  }

  /// What a neighbour said of a window, or with no switches, that it has gone silent.
  struct News {
    std::int32_t slot = 0;
    Indices switches;

    void transfer(Archive& archive) { archive(slot, switches); }
  };
  struct Lane {
    std::vector<std::uint8_t> state;
    std::vector<News> news;
    /// What the node has switched, and the neighbours have not been told.
    Indices unsent;
    Status status = Status::working;
    std::int64_t steps = 0;

    void transfer(Archive& archive) { archive(state, news, unsent, status, steps); }
  };

  void take_first_turn() {
    Indices switches;
    std::vector<Indices> assumed;
    for (std::size_t window = 0; window < lanes_.size(); ++window) {
      Lane& lane = lanes_[window];
      if (window > 0 && lanes_[window - 1].status == Status::settled)
        assume_echo(switches, assumed);
      if (window > 0 || !cold_) pose(window);
      // Under loss a neighbour may be a turn ahead. What it has said waits for the next turn.
      switches = work_on(lane, std::exchange(inherited_, {}));
      lane.unsent = flipped(lanes_[window > 0 ? window - 1 : 0].unsent, switches);
      // The next turn takes the assumption back, as it brings the neighbours' real word.
      for (std::size_t slot = 0; slot < assumed.size(); ++slot) {
        if (!assumed[slot].empty()) lane.news.push_back({static_cast<int>(slot), assumed[slot]});
      }
    }
  }

  void take_later_turn() {
    for (std::size_t window = 0; window < lanes_.size(); ++window) {
      Lane& lane = lanes_[window];
      if (lane.status != Status::working && lane.news.empty()) continue;
      load(window);
      lane.unsent = flipped(lane.unsent, work_on(lane, std::exchange(lane.news, {})));
    }
  }

  Indices differences() const {
    Indices numbers;
    const Indices none;
    for (std::size_t window = 0; window < lanes_.size(); ++window) {
      const Indices& before = window > 0 ? lanes_[window - 1].unsent : none;
      for (const Index i : flipped(before, lanes_[window].unsent)) {
        numbers.push_back(static_cast<Index>(window) * single_.n + i);
      }
    }
    return numbers;
  }

  Status status() const {
    Status status = Status::settled;
    for (const Lane& lane : lanes_) {
      if (!lane.news.empty()) return Status::working;
      if (status != Status::working && lane.status != Status::settled) status = lane.status;
    }
    return status;
  }

  void pose(std::size_t window) {
    require(solver_.pose(windows_[window]),
            "--batch needs warm starts, which this algorithm and its options do not have");
  }

  /// Lets the solver take it that the neighbours have made the same switches. `assumed` keeps, for
  /// each slot, all that was assumed so.
  void assume_echo(const Indices& switches, std::vector<Indices>& assumed) {
    const Neighbourhood* known = solver_.node().neighbourhood();
    if (known == nullptr) return;
    assumed.resize(known->live_degree() + gone_.size());
    // One neighbour is left as it was, so that the earlier support stays a possibility.
    for (int slot = 1; slot < std::ssize(assumed); ++slot) {
      if (std::ranges::count(gone_, slot) > 0) continue;
      Message echo{switches, {}};
      std::erase_if(echo.indices, [&](Index i) { return known->view(slot)[i] == known->own()[i]; });
      if (echo.empty()) continue;
      solver_.node().receive(slot, echo);
      assumed[slot] = flipped(assumed[slot], echo.indices);
    }
  }

  /// Returns the window's net switches, ascending.
  Indices work_on(Lane& lane, const std::vector<News>& heard) {
    Node& node = solver_.node();
    for (const News& news : heard) {
      news.switches.empty() ? node.drop_neighbour(news.slot)
                            : node.receive(news.slot, {news.switches, {}});
    }
    Indices switches;
    lane.status = Status::working;
    for (int turn = 0; turn < advances_per_turn && lane.status == Status::working; ++turn) {
      Outbox outbox;
      lane.status = node.advance(outbox);
      std::ranges::sort(outbox.to_all.indices);
      switches = flipped(switches, outbox.to_all.indices);
    }
    lane.steps = node.steps();
    Archive archive;
    node.transfer(archive);
    lane.state = archive.bytes();
    return switches;
  }

  LocalSolver& solver_;
  Protocol single_;
  Index capacity_;
  std::vector<AnyVector> windows_;
  std::vector<Lane> lanes_;
  /// News from before this batch, which its first window passes on to all others.
  std::vector<News> inherited_;
  std::vector<std::int32_t> gone_;
  std::int64_t turns_ = 0;
  bool cold_ = true;
};

}  // namespace djist
