#pragma once

#include "solvers/ep/vote_model.hpp"

namespace djist::ep {

/// The reasons that a node may have to distrust its support, as it stands now.
struct Diagnosis {
  double m = 0;
  /// The share of |y|^2 that the node takes to be noise.
  double noise_share = 0;
  const VoteModel& votes;
  const Neighbourhood& neighbourhood;
  const Tuning& tuning;

  bool is_agreed() const;
  /// Neither the neighbours nor spare measurements vouch for the support.
  bool is_unconfirmed() const;
  /// That; or the node lacks indices that most neighbours hold, leaves much of y unexplained, or
  /// has a support nearly as large as m.
  bool is_unsure(const Vector<double>& probability) const;
};

}  // namespace djist::ep
