#pragma once

#include <cstdint>

#include "network/clock.hpp"
#include "network/event_link.hpp"

namespace djist {

/// Tells a neighbour that has stalled from one that has nothing to say. Once a node has waited for
/// it in vain, it asks for a sign of life. An answer doubles the next wait, so that a long
/// computation elsewhere costs few packets.
class StallWatch {
 public:
  enum class Step : std::uint8_t { none, ask, name };

  /// A packet has come. It is news unless it only asks or answers.
  void hear(double now, bool is_news) {
    patience_ = is_news ? first_patience : patience_ * (state_ == State::asked ? 2 : 1);
    if (state_ != State::idle) begin(now);
  }

  Step check(double now, bool is_waiting) {
    if (!is_waiting && state_ == State::waiting) state_ = State::idle;
    if (is_waiting && state_ == State::idle) begin(now);
    if (now < next_wake()) return Step::none;
    since_ = now;
    state_ = state_ == State::waiting ? State::asked : State::named;
    return state_ == State::asked ? Step::ask : Step::name;
  }

  double next_wake() const {
    if (state_ == State::waiting) return since_ + patience_;
    return state_ == State::asked ? since_ + stall_seconds - first_patience : never;
  }

 private:
  enum class State : std::uint8_t { idle, waiting, asked, named };
  static constexpr double first_patience = stall_seconds / 2;

  void begin(double now) {
    state_ = State::waiting;
    since_ = now;
  }

  State state_ = State::idle;
  double since_ = 0;
  double patience_ = first_patience;
};

}  // namespace djist
