#pragma once

#include <cstdint>
#include <optional>

#include "solvers/dj_ep/support/vote_model.hpp"

namespace djist::ep {

/// The reasons that a node may have to distrust its support, as it stands now.
struct Diagnosis {
  double m = 0;
  /// The share of |y|^2 that the node takes to be noise.
  double noise_share = 0;
  const VoteModel& votes;
  const Neighbourhood& neighbourhood;
  const Parameters& parameters;

  bool is_agreed() const { return votes.agreement() > parameters.doubt.agreement; }

  /// Neither the neighbours nor spare measurements vouch for the support.
  bool is_unconfirmed() const {
    const DoubtParameters& doubt = parameters.doubt;
    if (!is_agreed() && m - votes.count() < doubt.convincing_spare) return true;
    return votes.count() > doubt.crowded_share * m && noise_share > doubt.unexplained_share &&
           votes.agreement() < doubt.close_agreement;
  }

  /// That; or the node lacks indices that most neighbours hold, or has nearly as many as m.
  bool has_failed(const Vector<double>& probability) const {
    // One imagined index in common keeps a single stray one from outvoting a large support.
    double agreed = 1;
    double held = 1;
    for (Index i = 0; i < neighbourhood.n(); ++i) {
      if (2 * neighbourhood.votes(i) <= neighbourhood.live_degree()) continue;
      agreed += 1;
      held += probability[i];
    }
    return is_unconfirmed() || held < parameters.doubt.close_agreement * agreed ||
           probability.sum() > parameters.votes.largest_support_share * m;
  }

  bool leaves_much_unexplained() const {
    const DoubtParameters& doubt = parameters.doubt;
    return noise_share > (is_agreed() ? doubt.most_error_share : doubt.unexplained_share);
  }
};

/// Decides when the search changes phase, starts again, and stops. Searching finds the support, and
/// refining cleans it: it allows for the noise being larger than it seems, so it finds less, and
/// takes less noise for signal. No node ends without both phases.
class Attempts {
 public:
  /// With `tracked_noise_share`, the node tracks a known support while its noise stays under that.
  explicit Attempts(std::optional<double> tracked_noise_share = {})
      : tracked_noise_share_(tracked_noise_share) {}

  bool refines() const { return refines_; }
  int restarts() const { return restarts_; }
  bool settled() const { return settled_; }
  bool tracks() const { return tracked_noise_share_.has_value(); }

  void note_noise(double share, const DoubtParameters& doubt) {
    if (share > std::max(tracked_noise_share_.value_or(0), doubt.unexplained_share)) {
      tracked_noise_share_.reset();
    }
  }
  void refine() { refines_ = true; }
  void wake() {
    settled_ = false;
    quiet_rounds_ = 0;
  }
  void settle() { settled_ = true; }

  /// Returns true if the node is to start again.
  bool end_round(bool converged, bool spoke, const Diagnosis& diagnosis, const Pace& pace) {
    ++attempt_rounds_;
    quiet_rounds_ = spoke ? 0 : quiet_rounds_ + 1;
    // An iteration that wanders is given two attempts' time.
    settled_ = !spoke && (converged || quiet_rounds_ >= 2 * pace.rounds_per_attempt);
    const bool attempt_over = settled_ || attempt_rounds_ >= pace.rounds_per_attempt;
    if (attempt_over && restarts_ < pace.most_restarts &&
        diagnosis.neighbourhood.live_degree() > 0 && diagnosis.is_unconfirmed()) {
      ++restarts_;
      tracked_noise_share_.reset();
      attempt_rounds_ = 1;
      refines_ = false;
      wake();
      return true;
    }
    if (!refines_ && (settled_ || diagnosis.is_agreed())) {
      refine();
      wake();
    }
    return false;
  }

  void transfer(Archive& archive) {
    archive(refines_, attempt_rounds_, restarts_, quiet_rounds_, settled_, tracked_noise_share_);
  }

 private:
  std::optional<double> tracked_noise_share_;
  bool refines_ = false;
  std::int32_t attempt_rounds_ = 0;
  std::int32_t restarts_ = 0;
  /// Rounds without a switch, said or heard.
  std::int32_t quiet_rounds_ = 0;
  bool settled_ = false;
};

}  // namespace djist::ep
