#pragma once

#include "solvers/ep/inference.hpp"

namespace djist::ep {

/// What DJ-EP stored after its Neighbourhood in a checkpoint of format 1. A node that had not
/// settled starts its inference afresh, from what the neighbourhood had announced.
template <class Scalar>
struct Format1State {
  void transfer(Archive& archive) {
    double number = 0;
    std::vector<double> groups;
    archive(number, number, number, groups, groups);
    Gaussians<Scalar> sites;
    archive(sites, answer);
    for (int slab_field = 0; slab_field < 6; ++slab_field) archive(number);
    std::int64_t rounds = 0;
    Indicator switch_counts;
    archive(noise, rounds, switch_counts, answer, number, steps, rounds, rounds);
    std::int32_t count = 0;
    bool flag = false;
    archive(count, count, count, converged, flag, flag, exact, settled);
  }

  Posterior<Scalar> answer;
  double noise = 0;
  std::int64_t steps = 0;
  bool converged = false;
  bool exact = false;
  bool settled = false;
};

}  // namespace djist::ep
