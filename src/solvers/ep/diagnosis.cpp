#include "solvers/ep/diagnosis.hpp"

namespace djist::ep {
namespace {

constexpr double doubtful_noise_share = 0.2;
constexpr double doubtful_support_share = 0.8;

}  // namespace

bool Diagnosis::is_lost() const {
  return noise_share > tuning.lost_noise_share && votes.agreement() < tuning.lost_agreement;
}

bool Diagnosis::is_unconfirmed() const {
  if (votes.agreement() < tuning.lost_agreement && m - votes.count() < tuning.convincing_spare) return true;
  return votes.count() > tuning.crowded_share * m && noise_share > tuning.crowded_noise_share &&
         votes.agreement() < tuning.crowded_agreement;
}

bool Diagnosis::is_outvoted() const {
  // One imagined index in common keeps a single stray one from outvoting a large support.
  double agreed = 1;
  double held = 1;
  for (Index i = 0; i < neighbourhood.n(); ++i) {
    if (2 * neighbourhood.votes(i) <= neighbourhood.live_degree()) continue;
    agreed += 1;
    held += probability[i];
  }
  return held < tuning.outvoted_share * agreed;
}

bool Diagnosis::is_unsure() const {
  return is_lost() || is_unconfirmed() || is_outvoted() || noise_share > doubtful_noise_share ||
         probability.sum() > doubtful_support_share * m;
}

}  // namespace djist::ep
