#include "solvers/ep/standing.hpp"

namespace djist::ep {
namespace {

constexpr double lost_noise_share = 0.03;
constexpr double lost_agreement = 0.5;
/// With fewer measurements than this beyond its support, a close fit proves little by itself.
constexpr double convincing_spare = 12;
/// Supports that take this share of the measurements can half agree, and yet be wrong together.
/// Right ones agree better, or leave less of y unexplained.
constexpr double crowded_share = 0.42;
constexpr double crowded_agreement = 0.75;
constexpr double crowded_noise_share = 0.025;
constexpr double outvoted_share = 0.85;
constexpr double doubtful_noise_share = 0.2;
constexpr double doubtful_support_share = 0.8;

}  // namespace

bool Standing::is_lost() const {
  return noise_share > lost_noise_share && prior.agreement() < lost_agreement;
}

bool Standing::is_unconfirmed() const {
  if (prior.agreement() < lost_agreement && m - prior.count() < convincing_spare) return true;
  return prior.count() > crowded_share * m && noise_share > crowded_noise_share &&
         prior.agreement() < crowded_agreement;
}

bool Standing::is_outvoted() const {
  // One imagined index in common keeps a single stray one from outvoting a large support.
  double agreed = 1;
  double held = 1;
  for (Index i = 0; i < neighbourhood.n(); ++i) {
    if (2 * neighbourhood.votes(i) <= neighbourhood.live_degree()) continue;
    agreed += 1;
    held += probability[i];
  }
  return held < outvoted_share * agreed;
}

bool Standing::is_doubtful() const {
  return is_lost() || is_unconfirmed() || is_outvoted() || noise_share > doubtful_noise_share ||
         probability.sum() > doubtful_support_share * m;
}

}  // namespace djist::ep
