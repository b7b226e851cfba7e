#pragma once

#include <algorithm>
#include <limits>

#include "djist/solvers/neighbourhood.hpp"

namespace djist {

/// The paper's weights w = max(0, beta - alpha |x| - s), and the bookkeeping behind them: which
/// entries are non-zero here and at the neighbours, and how often each has come back from zero.
class Reweighting {
 public:
  /// With `lasso`, s stays 1 whatever the supports.
  Reweighting(Index n, int degree, double beta, std::int32_t max_returns, bool lasso)
      : neighbourhood_(n, degree, true),
        on_(n, 1),
        returns_(n, 0),
        bases_(n, beta - 1),
        is_pending_(n, 0),
        beta_(beta),
        max_returns_(max_returns),
        lasso_(lasso) {
    pending_.reserve(n);
  }

  const Neighbourhood& neighbourhood() const { return neighbourhood_; }
  const Indicator& support() const { return on_; }
  /// s: the share of this node and its neighbours that have index i on.
  double share(Index i) const {
    if (lasso_) return 1;
    return static_cast<double>(neighbourhood_.votes(i) + on_[i]) /
           (neighbourhood_.live_degree() + 1);
  }
  /// beta - s; infinite for a zero that may not come back, so that no threshold lets it.
  double base(Index i) const { return bases_[i]; }

  /// The most times that any entry has come back from zero.
  std::int32_t most_returns() const { return std::ranges::max(returns_); }

  /// Records whether entry i is non-zero now. Returns true if that is a change.
  bool set(Index i, bool on) {
    if ((on_[i] != 0) == on) return false;
    flip(i);
    return true;
  }

  void forget_returns() {
    std::ranges::fill(returns_, 0);
    for (Index i = 0; i < neighbourhood_.n(); ++i) refresh(i);
  }

  /// Appends the net changes since the last call.
  void announce(Indices& switches) {
    for (const Index i : pending_) {
      neighbourhood_.announce(i, on_[i] != 0, switches);
      is_pending_[i] = 0;
    }
    pending_.clear();
  }

  void hear(int slot, const Indices& switches) {
    neighbourhood_.apply(slot, switches);
    for (const Index i : switches) refresh(i);
  }

  void drop(int slot) {
    neighbourhood_.drop(slot);
    for (Index i = 0; i < neighbourhood_.n(); ++i) refresh(i);
  }

  void transfer(Archive& archive) {
    archive(neighbourhood_, on_, returns_, bases_, pending_, is_pending_);
  }

 private:
  [[gnu::noinline]] void flip(Index i) {
    on_[i] ^= 1U;
    returns_[i] += on_[i];
    refresh(i);
    if (is_pending_[i] == 0) pending_.push_back(i);
    is_pending_[i] = 1;
  }

  void refresh(Index i) {
    const bool frozen = on_[i] == 0 && returns_[i] >= max_returns_;
    bases_[i] = frozen ? std::numeric_limits<double>::infinity() : beta_ - share(i);
  }

  Neighbourhood neighbourhood_;
  Indicator on_;
  std::vector<std::int32_t> returns_;
  std::vector<double> bases_;
  Indices pending_;
  Indicator is_pending_;
  double beta_;
  std::int32_t max_returns_;
  bool lasso_;
};

}  // namespace djist
