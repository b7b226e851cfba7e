#include "solvers/ep/diagnosis.hpp"

namespace djist::ep {

bool Diagnosis::is_agreed() const { return votes.agreement() > tuning.refine_agreement; }

bool Diagnosis::is_unconfirmed() const {
  if (!is_agreed() && m - votes.count() < tuning.convincing_spare) return true;
  return votes.count() > tuning.crowded_share * m && noise_share > tuning.unexplained_share &&
         votes.agreement() < tuning.crowded_agreement;
}

bool Diagnosis::is_unsure(const Vector<double>& probability) const {
  // These say when to warn, and change no answer.
  constexpr double least_held_share = 0.85;
  constexpr double most_noise_share = 0.2;

  // One imagined index in common keeps a single stray one from outvoting a large support.
  double agreed = 1;
  double held = 1;
  for (Index i = 0; i < neighbourhood.n(); ++i) {
    if (2 * neighbourhood.votes(i) <= neighbourhood.live_degree()) continue;
    agreed += 1;
    held += probability[i];
  }
  return is_unconfirmed() || held < least_held_share * agreed ||
         noise_share > (is_agreed() ? most_noise_share : tuning.unexplained_share) ||
         probability.sum() > tuning.largest_support_share * m;
}

}  // namespace djist::ep
