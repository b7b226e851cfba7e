#pragma once

#include <optional>

#include "inference/propagation.hpp"

namespace djist::ep {

/// Under the sparse prior.
template <class Scalar>
struct Posterior {
  inference::Gaussians<Scalar> moments;
  Vector<double> probability;

  void transfer(Archive& archive) { archive(moments, probability); }
};

/// What the search would answer now, where that is not simply its latest posterior.
template <class Scalar>
struct Answer {
  /// An iteration that wanders is better judged by its average, and its wandering is uncertainty.
  /// `memory` is the weight that the earlier rounds keep.
  void follow(const inference::Gaussians<Scalar>& moments, const Vector<double>& probability,
              double memory) {
    // Unit columns explain a unit y with an energy near 1; far more is a passing divergence.
    const double energy = moments.mean.cwiseAbs2().mean() * static_cast<double>(probability.size());
    const double weight = std::pow(std::max(energy / 2, 1.0), -2);
    total_weight = memory * total_weight + weight;
    if (!held || memory == 0) {
      held = {moments, probability};
    } else if (weight > 0) {
      held->moments.blend_in(moments, weight / total_weight);
      held->probability += weight / total_weight * (probability - held->probability);
    }
  }

  void transfer(Archive& archive) { archive(held, total_weight, exact); }

  std::optional<Posterior<Scalar>> held;
  double total_weight = 0;
  /// It explains y to rounding error.
  bool exact = false;
};

}  // namespace djist::ep
