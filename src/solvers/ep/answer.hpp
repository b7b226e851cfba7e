#pragma once

#include <optional>

#include "solvers/ep/exact_fit.hpp"
#include "solvers/ep/inference.hpp"

namespace djist::ep {

/// What a node would answer now, where that is not simply its latest posterior.
template <class Scalar>
class Answer {
 public:
  /// An iteration that wanders is better judged by its average, and its wandering is uncertainty.
  /// `memory` is the weight that the earlier rounds keep.
  void follow(const Posterior<Scalar>& latest, double memory) {
    // Unit columns explain a unit y with an energy near 1; far more is a passing divergence.
    const auto snapshots = static_cast<double>(latest.moments.mean.size()) /
                           static_cast<double>(latest.probability.size());
    const double weight =
        std::pow(std::max(latest.moments.mean.squaredNorm() / (2 * snapshots), 1.0), -2);
    total_weight_ = memory * total_weight_ + weight;
    if (!held_ || memory == 0) {
      held_ = latest;
    } else if (weight > 0) {
      held_->blend_in(latest, weight / total_weight_);
    }
  }

  void hold(Posterior<Scalar> posterior, bool exact) {
    held_ = std::move(posterior);
    total_weight_ = 0;
    exact_ = exact;
  }

  void hold(const ExactFit<Scalar>& fit) {
    Posterior<Scalar> posterior(static_cast<Index>(fit.coefficients.size()), 1);
    posterior.moments.mean = fit.coefficients;
    for (const Index i : fit.support) {
      posterior.probability[i] = 1;
      posterior.moments.variance[i] = fit.error * fit.error;
    }
    hold(std::move(posterior), true);
  }

  /// It explains y to rounding error.
  bool is_exact() const { return exact_; }
  const Posterior<Scalar>& given(const Posterior<Scalar>& latest) const {
    return held_ ? *held_ : latest;
  }

  void transfer(Archive& archive) { archive(held_, total_weight_, exact_); }

 private:
  std::optional<Posterior<Scalar>> held_;
  double total_weight_ = 0;
  bool exact_ = false;
};

}  // namespace djist::ep
