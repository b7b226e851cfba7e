#include "solvers/ep/slab.hpp"

#include <algorithm>
#include <cmath>

namespace djist::ep {
namespace {

constexpr std::array<double, 3> initial_weights{0.91, 0.07, 0.02};
/// The initial weights count as this many coefficients.
constexpr double initial_weights_count = 6;
constexpr double widest_variance = 0.5;
/// A slab as narrow as the noise would be a second spike, and every index could then be on.
constexpr double least_bulk_over_noise = 8;
constexpr double bulk_learning_rate = 0.3;

/// exp(-x), but never so small that products of it underflow.
double decay(double x) { return x < 200 ? std::exp(-x) : 1e-87; }

}  // namespace

Slab::Slab(double expected_count, bool complex) : complex_(complex), weights_(initial_weights) {
  set_bulk_variance(1 / expected_count);
}

void Slab::set_bulk_variance(double variance) {
  variances_[0] = std::min(variance, 1.0);
  variances_[2] = std::max(variances_[0], widest_variance);
  variances_[1] = std::sqrt(variances_[0] * variances_[2]);
}

Belief Slab::observe(const Observation& observation, double odds, double freedom) {
  const double half_dimension = complex_ ? 1 : 0.5;
  const double surprise = half_dimension * observation.squared_mean / observation.variance;

  // Densities are relative to the widest Gaussian's exponential, so that none overflows.
  Triple gain{};
  Triple loss{};
  Triple density{};
  for (std::size_t j = 0; j < 3; ++j) {
    const double precision = 1 / (variances_[j] + observation.variance);
    gain[j] = variances_[j] * precision;
    loss[j] = observation.variance * precision;
    density[j] = weights_[j] * (complex_ ? loss[j] : std::sqrt(loss[j]));
  }
  for (std::size_t j = 0; j < 2; ++j) density[j] *= decay(surprise * (loss[j] - loss[2]));
  const double slab = density[0] + density[1] + density[2];
  double excess = surprise * gain[2];
  if (freedom > 0) {
    excess = half_dimension * (freedom + 1) * std::log1p(excess / (half_dimension * freedom));
  }
  const double spike = decay(excess);

  const double normaliser = odds / (odds * slab + spike);
  double shrinkage = 0;
  double squared_shrinkage = 0;
  for (std::size_t j = 0; j < 3; ++j) {
    const double share = density[j] * normaliser;
    counts_[j] += share;
    shrinkage += share * gain[j];
    squared_shrinkage += share * gain[j] * gain[j];
  }
  bulk_energy_ += density[0] * normaliser * gain[0] *
                  (observation.variance + gain[0] * observation.squared_mean);
  const double disagreement = std::max(squared_shrinkage - shrinkage * shrinkage, 0.0);
  return {std::min(slab * normaliser, 1.0), slab / spike, shrinkage,
          shrinkage * observation.variance + disagreement * observation.squared_mean};
}

void Slab::learn(double noise) {
  const double total = counts_[0] + counts_[1] + counts_[2] + initial_weights_count;
  for (std::size_t j = 0; j < 3; ++j) {
    weights_[j] = (counts_[j] + initial_weights_count * initial_weights[j]) / total;
  }
  if (counts_[0] > 0) {
    const double fitted = std::lerp(variances_[0], bulk_energy_ / counts_[0], bulk_learning_rate);
    set_bulk_variance(std::max(fitted, least_bulk_over_noise * noise));
  }
  counts_ = {};
  bulk_energy_ = 0;
}

}  // namespace djist::ep
