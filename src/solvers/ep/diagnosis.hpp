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
  const Vector<double>& probability;
  const Tuning& tuning;

  /// Much of y is unexplained, and the neighbours do not bear out the rest.
  bool is_lost() const;
  /// Neither the neighbours nor spare measurements vouch for the support.
  bool is_unconfirmed() const;
  /// It lacks indices that most neighbours hold: it may have found a wrong support that fits.
  bool is_outvoted() const;
  /// Any of those, or so much noise or so large a support that no neighbour's word would help.
  bool is_unsure() const;
};

}  // namespace djist::ep
