#include "solvers/ep/support_prior.hpp"

#include <algorithm>
#include <cmath>

namespace djist::ep {
namespace {

/// The support that a node expects at first, and the most that it ever expects, as shares of m.
/// The limit is what keeps votes from feeding on each other until everything is on.
constexpr double initial_share = 0.45;
constexpr double largest_share = 0.75;
/// The fixed curve counts as this many indices in each group.
constexpr double curve_count = 14;
constexpr double group_learning_rate = 0.6;
/// A bunch's reach, as a share of n.
constexpr double bunch_reach = 0.02;
/// The gain in log-likelihood below which bunches are put down to chance.
constexpr double bunch_significance = 3;

/// The chance that an index with this many votes is in the support, fitted on simulations. Two of
/// four neighbours all but settle it; a larger neighbourhood needs more, as it has more stray
/// votes.
double usual_rate(int votes, int degree, double doubt) {
  const double log_odds =
      2.5 * std::log2(votes / std::pow(degree / 4.0, 0.85)) + 8.0 * (votes - 1) / degree;
  return 1 / (1 + std::exp(doubt - log_odds));
}

}  // namespace

SupportPrior::SupportPrior(Index m, Index n, int degree)
    : m_(m),
      n_(n),
      votes_(n),
      popularity_(n),
      nearness_(Vector<double>::Ones(n)),
      members_(degree + 1),
      usual_rate_(degree + 1),
      group_odds_(degree + 1),
      seen_members_(degree + 1),
      seen_active_(degree + 1) {
  restart();
}

void SupportPrior::restart() {
  count_ = std::min(initial_share * m_, 0.5 * n_);
  std::ranges::fill(seen_members_, 0);
  std::ranges::fill(seen_active_, 0);
  seen_members_[0] = n_;
  seen_active_[0] = count_;
}

void SupportPrior::read(const Neighbourhood& neighbourhood, double doubt) {
  degree_ = neighbourhood.live_degree();
  for (int votes = 1; votes <= degree_; ++votes) {
    usual_rate_[votes] = usual_rate(votes, degree_, doubt);
  }
  std::ranges::fill(members_, 0);
  double announcements = 0;
  double pairs = 0;
  for (Index i = 0; i < n_; ++i) {
    votes_[i] = neighbourhood.votes(i);
    members_[votes_[i]] += 1;
    const double holders = votes_[i] + neighbourhood.own()[i];
    popularity_[i] = holders / (degree_ + 1);
    announcements += holders;
    pairs += holders * (holders - 1);
  }
  // Two imagined lone announcements keep the first shared index from looking like a consensus.
  agreement_ = degree_ > 0 ? pairs / ((announcements + 2) * degree_) : 0;
  find_bunches();
  set_group_odds();
}

/// Models the announced indices as a mixture of a uniform draw and a draw near another of them.
void SupportPrior::find_bunches() {
  bunching_ = 0;
  const double total = popularity_.sum();
  if (total > 1) {
    // An exponential kernel that leaves the index itself out, by one sweep in each direction.
    const double fade = std::exp(-1 / (bunch_reach * n_));
    double sum = 0;
    for (Index i = 0; i < n_; ++i) {
      nearness_[i] = sum;
      sum = fade * sum + popularity_[i];
    }
    sum = 0;
    for (Index i = n_ - 1; i >= 0; --i) {
      nearness_[i] += sum;
      sum = fade * sum + popularity_[i];
    }
    const auto reach_within = [&](Index room) {
      const double widths = room / (bunch_reach * n_);
      return (widths > 10 ? 1 : 1 - std::exp(-widths)) / (1 - fade);
    };
    for (Index i = 0; i < n_; ++i) {
      nearness_[i] *= n_ / (total * (reach_within(i) + reach_within(n_ - 1 - i)));
    }

    const auto sum_over_announced = [&](const auto& term) {
      double result = 0;
      for (Index i = 0; i < n_; ++i) {
        if (popularity_[i] > 0) result += popularity_[i] * term(nearness_[i]);
      }
      return result;
    };
    double share = 0.5;
    const auto mixture = [&](double nearness) { return share * nearness + 1 - share; };
    for (int iteration = 0; iteration < 10; ++iteration) {
      share = sum_over_announced([&](double x) { return share * x / mixture(x); }) / (total + 1);
    }
    const double gain = sum_over_announced([&](double x) { return std::log(mixture(x)); });
    if (gain >= bunch_significance) bunching_ = share;
  }
  nearness_ = (bunching_ * nearness_).array() + (1 - bunching_);
}

void SupportPrior::set_group_odds() {
  const auto odds_of = [](double rate) { return rate / (1 - rate + 1e-9); };
  double voted_count = 0;
  for (int votes = 1; votes <= degree_; ++votes) {
    const double rate = (seen_active_[votes] + curve_count * usual_rate_[votes]) /
                        (seen_members_[votes] + curve_count);
    group_odds_[votes] = odds_of(rate);
    voted_count += rate * members_[votes];
  }
  // Some hope is always kept for indices that nobody has found yet, or nobody would find them.
  const double hope = 0.05 + 0.04 * count_;
  const double room = std::max(largest_share * m_ - voted_count, 0.3);
  group_odds_[0] = odds_of(
      std::min({(seen_active_[0] + hope) / (seen_members_[0] + 2), room / (members_[0] + 1), 0.9}));
  for (int votes = 1; votes <= degree_; ++votes) {
    group_odds_[votes] = std::max(group_odds_[votes], group_odds_[votes - 1]);
  }
}

void SupportPrior::learn(const Vector<double>& probability) {
  for (std::size_t votes = 0; votes < members_.size(); ++votes) {
    seen_members_[votes] = std::lerp(seen_members_[votes], members_[votes], group_learning_rate);
    seen_active_[votes] *= 1 - group_learning_rate;
  }
  for (Index i = 0; i < n_; ++i) seen_active_[votes_[i]] += group_learning_rate * probability[i];
  count_ = std::min({std::max(probability.sum(), 1.0), largest_share * m_, n_ - 0.5});
  set_group_odds();
}

}  // namespace djist::ep
