#pragma once

#include <utility>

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
  Batch(LocalSolver& solver, Index capacity);

  Protocol protocol() const;
  /// Goes on from the last window of the batch before; or, if `cold`, from the solver as it is.
  void begin(std::vector<AnyVector> windows, bool cold);
  /// For restoring: as begin(), but the states follow from transfer().
  void set_windows(std::vector<AnyVector> windows) { windows_ = std::move(windows); }

  Status advance(Outbox& outbox);
  void receive(int slot, const Message& message);
  void drop_neighbour(int slot);
  /// Puts a window's state in the solver.
  void load(std::size_t window);
  /// Of all windows.
  std::int64_t steps() const;

  void transfer(Archive& archive) { archive(lanes_, inherited_, gone_, turns_, cold_); }

 private:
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

  void take_first_turn();
  void take_later_turn();
  Indices differences() const;
  Status status() const;
  void pose(std::size_t window);
  /// Lets the solver take it that the neighbours have made the same switches. `assumed` keeps, for
  /// each slot, all that was assumed so.
  void assume_echo(const Indices& switches, std::vector<Indices>& assumed);
  /// Returns the window's net switches, ascending.
  Indices work_on(Lane& lane, const std::vector<News>& heard);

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
