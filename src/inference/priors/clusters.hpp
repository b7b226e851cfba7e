#pragma once

#include <algorithm>
#include <optional>

#include "djist/common/archive.hpp"
#include "djist/common/matrix.hpp"

namespace djist::inference {

/// A prior on which indices are on: a Markov chain along the indices, and another along the windows
/// of a stream. It learns how often an index is on, and how much likelier that is beside another,
/// or after itself. Where the data show no such thing, the indices stay independent.
class Clusters {
 public:
  Clusters(Eigen::Index n, double first_rate)
      : rate_(first_rate),
        adjoins_(first_rate),
        odds_(Eigen::ArrayXd::Constant(n, first_rate / (1 - first_rate))),
        posterior_(Eigen::ArrayXd::Constant(n, first_rate)) {}

  /// Takes each index's likelihood ratio, and one step of expectation maximisation.
  void observe(const Eigen::ArrayXd& ratios) {
    const Eigen::Index n = odds_.size();
    const double usual = rate_ / (1 - rate_);
    Eigen::ArrayXd from_past = Eigen::ArrayXd::Ones(n);
    if (past_.size() > 0) {
      from_past = next_odds(past_.array(), lasts_.value_or(rate_)) / usual;
    }
    const Eigen::ArrayXd seen = from_past * ratios;
    Eigen::ArrayXd left = Eigen::ArrayXd::Constant(n, usual);
    Eigen::ArrayXd right = left;
    for (Eigen::Index i = 1; i < n; ++i) {
      left[i] = next_odds(chance(left[i - 1] * seen[i - 1]), adjoins_);
      right[n - 1 - i] = next_odds(chance(right[n - i] * seen[n - i]), adjoins_);
    }
    odds_ = left * right * from_past / usual;
    posterior_ = chance<Eigen::ArrayXd>(odds_ * ratios);

    // Of the chance that an index is on, the share in which its predecessor is on too.
    const auto before = chance<Eigen::ArrayXd>((left * seen).head(n - 1));
    const double pairs =
        (posterior_.tail(n - 1) * before * adjoins_ / chance<Eigen::ArrayXd>(left.tail(n - 1)))
            .sum();
    rate_ = std::min((posterior_.sum() + 1) / (static_cast<double>(n) + 2), 0.5);
    adjoins_ = share_of(pairs, posterior_.sum());
    if (past_.size() > 0) lasts_ = share_of((past_.array() * posterior_).sum(), past_.sum());
  }
  void next_window() { past_ = posterior_; }

  /// For each index: the odds that all the others give it, and its posterior probability.
  const Eigen::ArrayXd& odds() const { return odds_; }
  const Eigen::ArrayXd& posterior() const { return posterior_; }
  /// The chance that an index is on, if the one before it is.
  double adjoins() const { return adjoins_; }

  void transfer(Archive& archive) { archive(rate_, adjoins_, lasts_, past_, odds_, posterior_); }

 private:
  template <class Value>
  static Value chance(const Value& odds) {
    return odds / (1 + odds);
  }
  /// After a state that is on with this chance, in a chain that keeps the rate.
  template <class Chance>
  auto next_odds(const Chance& on, double stays) const
      -> std::conditional_t<std::is_arithmetic_v<Chance>, double, Eigen::ArrayXd> {
    const double begins = rate_ * (1 - stays) / (1 - rate_);
    return 1 / (1 - begins - on * (stays - begins)) - 1;
  }
  /// Two imagined indices are on by themselves, so that it takes more than a coincidence.
  double share_of(double both, double all) const { return std::max(both / (all + 2), rate_); }

  double rate_;
  double adjoins_;
  std::optional<double> lasts_;
  Vector<double> past_;
  Eigen::ArrayXd odds_;
  Eigen::ArrayXd posterior_;
};

}  // namespace djist::inference
