#pragma once

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

namespace djist {

/// A neighbour that is silent for so long is named.
inline constexpr double stall_seconds = 3;

inline void sleep_seconds(double seconds) {
  std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// Sleeps between tests of MPI's requests, since MPI's own waits spin. The naps grow with the wait,
/// so they add little to it.
class Napper {
 public:
  /// It first spins for so long, as the shortest nap outlasts most exchanges.
  explicit Napper(double spin_seconds) : spin_seconds_(spin_seconds) {}

  /// Begins another wait.
  void restart() {
    since_nap_ = {};
    waited_ = 0;
  }
  void nap(double most_seconds = 1) {
    if (waited_ >= spin_seconds_) {
      sleep_seconds(std::min(std::clamp(waited_ / 16, 2e-5, 4e-3), most_seconds));
    }
    const double taken = std::exchange(since_nap_, {}).seconds();
    // So long a nap means that this rank itself was stopped.
    if (taken > stall_seconds / 3) return;
    waited_ += taken;
    total_ += taken;
  }

  /// In this wait, and in all.
  double waited() const { return waited_; }
  double total() const { return total_; }

 private:
  double spin_seconds_;
  Stopwatch since_nap_;
  double waited_ = 0;
  double total_ = 0;
};

}  // namespace djist
