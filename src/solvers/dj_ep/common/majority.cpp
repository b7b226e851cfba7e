#include "solvers/dj_ep/common/majority.hpp"

#include <utility>

namespace djist::ep {

Majority::Majority(const Layout& layout, double resolution, Reals own)
    : layout_(layout),
      resolution_(resolution),
      values_(std::move(own)),
      leads_(Vector<double>::Ones(layout.n)) {
  for (Index i = 0; i < layout_.n; ++i) {
    if (at(i).norm() < resolution_ / 2) at(i).setZero();
  }
}

double Majority::pass_value(Passage& passage, double value) const {
  const double step = resolution_ / 16;
  return step * passage.integer(value / step);
}

void Majority::pass(Passage& passage, double nodes) {
  for (double& lead : leads_) lead = nodes - passage.integer(nodes - lead);
  for (Index i = 0; i < layout_.n; ++i) {
    for (double& value : at(i)) value = leads_[i] > 0 ? pass_value(passage, value) : 0;
  }
}

Majority& Majority::operator+=(const Majority& other) {
  for (Index i = 0; i < layout_.n; ++i) {
    const double lead = other.leads_[i];
    if (lead == 0) continue;
    if ((at(i) - other.at(i)).norm() <= resolution_) {
      leads_[i] += lead;
      at(i) += lead / leads_[i] * (other.at(i) - at(i));
    } else {
      if (lead > leads_[i]) at(i) = other.at(i);
      leads_[i] = std::abs(leads_[i] - lead);
    }
  }
  return *this;
}

Reals Majority::pass_winners(Passage& passage) const {
  Reals winners(values_.size());
  for (Index place = 0; place < winners.size(); ++place) {
    const Index i = place / layout_.parts;
    const bool wins = leads_[i] > 0 && at(i).norm() >= resolution_ / 2;
    winners[place] = pass_value(passage, wins ? values_[place] : 0);
  }
  return winners;
}

}  // namespace djist::ep
