#pragma once

#include <cstdint>

#include "solvers/ep/diagnosis.hpp"

namespace djist::ep {

/// Searching finds the support, and refining cleans it: it allows for the noise being larger than
/// it seems, so it finds less, and takes less noise for signal.
enum class Phase : std::uint8_t { search, refine };

/// Decides when a node changes phase, starts again, and stops. No node ends without both phases.
class Schedule {
 public:
  explicit Schedule(const Tuning& tuning) : tuning_(&tuning) {}

  Phase phase() const { return phase_; }
  int restarts() const { return restarts_; }
  bool settled() const { return settled_; }
  /// What the announcer adds to each index's log-odds.
  double offset() const {
    return phase_ == Phase::refine ? -tuning_->hysteresis : tuning_->offset_per_restart * restarts_;
  }

  void wake() {
    settled_ = false;
    quiet_rounds_ = 0;
  }
  void settle() { settled_ = true; }

  /// Returns true if the node is to start again.
  bool end_round(bool converged, bool spoke, const Diagnosis& diagnosis) {
    ++attempt_rounds_;
    quiet_rounds_ = spoke ? 0 : quiet_rounds_ + 1;
    // An iteration that wanders is given two attempts' time.
    settled_ = !spoke && (converged || quiet_rounds_ >= 2 * tuning_->rounds_per_attempt);
    const bool attempt_over = settled_ || attempt_rounds_ >= tuning_->rounds_per_attempt;
    if (attempt_over && restarts_ < tuning_->most_restarts &&
        diagnosis.neighbourhood.live_degree() > 0 && diagnosis.is_unconfirmed()) {
      ++restarts_;
      attempt_rounds_ = 1;
      phase_ = Phase::search;
      wake();
      return true;
    }
    if (phase_ == Phase::search && (settled_ || diagnosis.is_agreed())) {
      phase_ = Phase::refine;
      wake();
    }
    return false;
  }

  void transfer(Archive& archive) {
    archive(phase_, attempt_rounds_, restarts_, quiet_rounds_, settled_);
  }

 private:
  const Tuning* tuning_;
  Phase phase_ = Phase::search;
  std::int32_t attempt_rounds_ = 0;
  std::int32_t restarts_ = 0;
  /// Rounds without a switch, said or heard.
  std::int32_t quiet_rounds_ = 0;
  bool settled_ = false;
};

}  // namespace djist::ep
