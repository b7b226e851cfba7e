#include "djist/solvers/neighbourhood.hpp"

namespace djist {

Neighbourhood::Neighbourhood(Index n, int degree, bool starts_full)
    : own_(n, starts_full ? 1 : 0),
      views_(degree, own_),
      votes_(n, starts_full ? degree : 0),
      live_degree_(degree) {}

void Neighbourhood::apply(int slot, const Indices& switches) {
  Indicator& view = views_[slot];
  for (const Index i : switches) {
    view[i] ^= 1U;
    votes_[i] += view[i] != 0 ? 1 : -1;
  }
}

void Neighbourhood::drop(int slot) {
  apply(slot, indices_of(views_[slot]));
  --live_degree_;
}

Indicator Neighbourhood::majority(const Indicator& support) const {
  Indicator voted = support;
  for (Index i = 0; i < n(); ++i) {
    const int lead = 2 * (votes_[i] + support[i]) - (live_degree_ + 1);
    if (lead != 0) voted[i] = lead > 0 ? 1 : 0;
  }
  return voted;
}

double Neighbourhood::agreement(const Indicator& support) const {
  double both = 0;
  double either = 0;
  for (Index i = 0; i < n(); ++i) {
    both += support[i] != 0 ? votes_[i] : 0;
    either += support[i] != 0 ? live_degree_ : votes_[i];
  }
  return either > 0 ? both / either : 1;
}

}  // namespace djist
