#pragma once

#include <numeric>

#include "operators/parts.hpp"
#include "solvers/detect/evidence.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// Whether y is more than white noise. To one node, a signal with too few rows looks like noise
/// too, but its neighbours' strongest indices then hold more of y than chance would give them.
template <class Scalar>
class IdleTest {
 public:
  IdleTest(const Workspace<Scalar>& work, const Neighbourhood& neighbourhood)
      : parameters_(work.parameters.detect),
        half_dimension_(0.5 * work.settings.snapshots * parts_of<Scalar>) {
    Matrix<Scalar> match(work.a.cols(), work.settings.snapshots);
    work.a.adjoint(work.unit_y(), match);
    ratios_ = match.rowwise().squaredNorm() * work.a.rows() / work.settings.snapshots;
    double voted = 0;
    double sum = 0;
    for (Index i = 0; i < ratios_.size(); ++i) {
      if (neighbourhood.votes(i) == 0) continue;
      voted += 1;
      sum += ratios_[i];
    }
    if (voted > 0) in_votes_ = detect::surprisal(sum / voted, voted * half_dimension_);
  }

  bool finds_a_signal() const {
    const double own =
        detect::surprisal(ratios_.maxCoeff(), half_dimension_) - std::log(ratios_.size());
    return std::max(own, in_votes_) > -std::log(parameters_.false_start_chance);
  }

  /// What a node that has found none tells its neighbours: the more, the likelier a signal seems.
  Indices strongest() const {
    Indices order(ratios_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [this](Index i) { return ratios_[i]; });
    order.resize(std::min<std::size_t>(order.size(), 1 + static_cast<int>(in_votes_)));
    return order;
  }

 private:
  const DetectParameters& parameters_;
  double half_dimension_;
  Vector<double> ratios_;
  /// The surprisal of the energy in the indices that neighbours have named.
  double in_votes_ = 0;
};

}  // namespace djist::ep
