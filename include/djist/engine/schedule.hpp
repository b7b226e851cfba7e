#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/archive.hpp"

namespace djist {

enum class Schedule : std::uint8_t {
  /// All nodes take turns in lockstep, and every link carries a frame in every round.
  rounds,
  /// Each node works at its own pace, and a link carries nothing but news.
  events
};

/// Takes the names of --schedule, and throws InputError at any other.
Schedule parse_schedule(const std::string& name);
std::string name_of(Schedule schedule);

/// How long things take. docs/events.md describes each.
struct Timing {
  /// In one process, a frame takes this share of a turn to arrive.
  static constexpr double latency_in_turns = 0.1;

  /// This node's turns take `slow_factor` times as long.
  std::optional<int> slow_node{};
  double slow_factor = 10;
  /// In one process: a turn's mean length on the simulated clock.
  double turn_seconds = 1e-3;

  // For Schedule::events.
  /// How long a node listens between two turns. By default it goes by its turns and its links.
  std::optional<double> patience_seconds{};
  /// A stream's window w is not begun before w times this.
  double window_seconds = 0;
  /// A node with nothing else to do closes a link that has acknowledged nothing for so long.
  double give_up_seconds = 10;

  double slowness(int node) const { return slow_node == node ? slow_factor : 1; }
  bool operator==(const Timing&) const = default;
};

/// One thing that happens to a node under Schedule::events. Its events decide all that it does.
struct Event {
  enum class Kind : std::uint8_t {
    /// A frame has arrived, or can leave, by the link in `slot`.
    hear,
    send,
    /// A time that the node waited for has come; or the end of its turn.
    wake,
    turn_done,
    /// The rank in `slot` has died.
    lose,
    halt,
    checkpoint
  };

  Kind kind = Kind::wake;
  int slot = 0;
  /// Since the solve began.
  double seconds = 0;
};

/// How many messages a node had sent by when. It thins itself out, so that its size is bounded.
class Timeline {
 public:
  struct Point {
    double seconds = 0;
    std::int64_t messages = 0;

    void transfer(Archive& archive) { archive(seconds, messages); }
  };

  void count_message(double seconds);
  /// The last is that of the last message.
  const std::vector<Point>& points() const { return points_; }
  void transfer(Archive& archive) { archive(points_, stride_); }

 private:
  std::vector<Point> points_;
  std::int64_t stride_ = 1;
};

}  // namespace djist
