#pragma once

#include <cstdint>
#include <optional>

#include "solvers/ep/diagnosis.hpp"

namespace djist::ep {

/// Searching finds the support, and refining cleans it: it allows for the noise being larger than
/// it seems, so it finds less, and takes less noise for signal.
enum class Phase : std::uint8_t { search, refine };

/// Decides when a node changes phase, starts again, and stops. No node ends without both phases.
class Schedule {
 public:
  /// With `tracked_noise_share`, the node tracks a known support while its noise stays under that.
  explicit Schedule(const Tuning& tuning, std::optional<double> tracked_noise_share = {})
      : tuning_(&tuning), tracked_noise_share_(tracked_noise_share) {}

  Phase phase() const { return phase_; }
  int restarts() const { return restarts_; }
  bool settled() const { return settled_; }
  bool tracks() const { return tracked_noise_share_.has_value(); }
  /// A node that tracks needs little from its neighbours, so it works longer between exchanges.
  double steps_per_round() const { return tuning_->steps_per_round * (tracks() ? 2 : 1); }
  /// What the announcer adds to each index's log-odds.
  double offset() const {
    return phase_ == Phase::refine ? -tuning_->hysteresis : tuning_->offset_per_restart * restarts_;
  }

  void note_noise(double share) {
    if (share > std::max(tracked_noise_share_.value_or(0), tuning_->unexplained_share)) {
      tracked_noise_share_.reset();
    }
  }
  void refine() { phase_ = Phase::refine; }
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
      tracked_noise_share_.reset();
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
    archive(phase_, attempt_rounds_, restarts_, quiet_rounds_, settled_, tracked_noise_share_);
  }

 private:
  const Tuning* tuning_;
  std::optional<double> tracked_noise_share_;
  Phase phase_ = Phase::search;
  std::int32_t attempt_rounds_ = 0;
  std::int32_t restarts_ = 0;
  /// Rounds without a switch, said or heard.
  std::int32_t quiet_rounds_ = 0;
  bool settled_ = false;
};

}  // namespace djist::ep
