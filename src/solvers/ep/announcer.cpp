#include "solvers/ep/announcer.hpp"

#include <algorithm>
#include <cmath>

namespace djist::ep {
namespace {

// All in log-odds. An index goes on above 0 and off below -retraction_gap.
constexpr double retraction_gap = 0.7;
/// The gap widens on both sides with time, and with each switch of the index, so that talk dies
/// out.
constexpr double widening_per_round = 0.02;
constexpr double widening_per_switch = 0.1;
constexpr double most_from_votes = 1.9;
/// However full the support seems, votes alone must not lift an index to 0.
constexpr double most_average_odds = 0.12;

}  // namespace

Announcer::Announcer(Index m, Index n) : most_announced_(m), switch_counts_(n), scores_(n) {}

void Announcer::restart() {
  rounds_ = 1;
  std::ranges::fill(switch_counts_, 0);
}

void Announcer::announce(const Vector<double>& evidence, const SupportPrior& prior,
                         double eagerness, Neighbourhood& neighbourhood, Indices& switches) {
  ++rounds_;
  const double vote_weight = std::pow(4.0 / std::max(neighbourhood.live_degree(), 1), 0.8);
  const double odds = std::min(prior.average_odds(), most_average_odds);
  Index announced = 0;
  rising_.clear();
  falling_.clear();
  for (Index i = 0; i < neighbourhood.n(); ++i) {
    const bool on = neighbourhood.own()[i] != 0;
    announced += on ? 1 : 0;
    if (switch_counts_[i] >= most_switches) continue;
    const double votes = vote_weight * neighbourhood.votes(i);
    scores_[i] = std::log(evidence[i] * odds * prior.nearness(i)) +
                 std::min(votes * votes, most_from_votes) + eagerness;
    const double margin =
        widening_per_round * static_cast<double>(rounds_) + widening_per_switch * switch_counts_[i];
    if (!on && scores_[i] > margin) rising_.push_back(i);
    if (on && scores_[i] < -retraction_gap - margin) falling_.push_back(i);
  }

  std::ranges::sort(rising_, {}, [&](Index i) { return std::pair(-scores_[i], i); });
  std::ranges::sort(falling_, {}, [&](Index i) { return std::pair(scores_[i], i); });
  // m measurements cannot vouch for more than m indices.
  rising_.resize(std::min(rising_.size(), most_announced_ - announced + falling_.size()));
  for (const Index i : rising_) neighbourhood.announce(i, true, switches);
  for (const Index i : falling_) neighbourhood.announce(i, false, switches);
  for (const Index i : switches) ++switch_counts_[i];
}

}  // namespace djist::ep
