#pragma once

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

}  // namespace djist::ep
