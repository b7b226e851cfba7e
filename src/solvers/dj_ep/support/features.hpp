#pragma once

#include <algorithm>
#include <cmath>

#include "djist/solvers/neighbourhood.hpp"
#include "solvers/dj_ep/parameters.hpp"

namespace djist::ep {

using inference::Feature;

/// Each index's frequency or scale, as a logarithm: 0 for the mean, 1 for the lowest.
inline Vector<double> octaves_of(Basis basis, ImageShape shape) {
  const auto frequency = [&](Index i, Index length) {
    return static_cast<double>(basis == Basis::fourier ? std::min(i, length - i) : i) / length;
  };
  const double longest = std::max(shape.height, shape.width);
  Vector<double> octaves(shape.height * shape.width);
  for (Index i = 0; i < octaves.size(); ++i) {
    const double down = longest * frequency(i / shape.width, shape.height);
    const double across = longest * frequency(i % shape.width, shape.width);
    // A wavelet's place within its level is a position, not a frequency.
    octaves[i] = basis == Basis::dct || basis == Basis::fourier
                     ? std::log2(1 + std::hypot(down, across))
                     : std::ceil(std::log2(1 + std::max(down, across)));
  }
  return octaves;
}

/// What a node knows before it has heard anything: its columns' squared norms, whose mean is 1, and
/// in a basis of frequencies or scales, a smooth spectrum.
inline std::vector<Feature> own_features(Basis basis, ImageShape shape,
                                         const Vector<double>& column_energies,
                                         const DenseParameters& parameters) {
  std::vector<Feature> features;
  // A column with next to no energy may be rounding error, and is given no extra variance.
  features.push_back({column_energies.unaryExpr(
                          [](double energy) { return energy > 1e-8 ? std::log(energy) : 0; }),
                      parameters.column});
  if (basis == Basis::identity) return features;

  const Vector<double> octaves = octaves_of(basis, shape);
  features.push_back(
      {Vector<double>::Unit(octaves.size(), 0), {0, 1.5 * parameters.slope_deviation}});
  const auto count = static_cast<int>(octaves.maxCoeff());
  for (int octave = 0; octave < count; ++octave) {
    const Eigen::ArrayXd above = (octaves.array() - octave).max(0);
    features.push_back({above - above.mean(),
                        {0, octave == 0 ? parameters.slope_deviation : parameters.bend_deviation}});
  }
  return features;
}

/// The shares that a node expects of DenseParameters::log_strength and strength.
struct Trust {
  double in_log = 0;
  double in_share = 0;
};

/// The sum over the other indices of a row or a column, under an exponential kernel.
inline Vector<double> surrounding_sums(const Vector<double>& values, ImageShape shape,
                                       double reach) {
  const double fade = std::exp(-1 / reach);
  Vector<double> sums = Vector<double>::Zero(values.size());
  const auto sweep = [&](Index first, Index stride, Index count) {
    double sum = 0;
    for (Index j = 0; j < count; ++j) {
      sums[first + j * stride] += sum;
      sum = fade * sum + values[first + j * stride];
    }
  };
  const auto [height, width] = shape;
  for (Index row = 0; row < height; ++row) {
    sweep(row * width, 1, width);
    sweep(row * width + width - 1, -1, width);
  }
  for (Index column = 0; column < width; ++column) {
    sweep(column, width, height);
    sweep((height - 1) * width + column, -width, height);
  }
  return sums;
}

/// What no neighbour mentions keeps a tenth of the average strength.
inline Vector<double> relative_log(const Vector<double>& strength) {
  return (0.1 + strength.array() / std::max(strength.mean(), 1e-300)).log();
}

/// Appends what follows from `strength`, which says how large each coefficient was found elsewhere,
/// in any unit.
inline void add_strength_features(const Vector<double>& strength, Trust trust, ImageShape shape,
                                  const DenseParameters& parameters,
                                  std::vector<Feature>& features) {
  if (!(strength.maxCoeff() > 0)) return;
  const auto [log_weight, log_deviation] = parameters.log_strength;
  const auto [weight, deviation] = parameters.strength;
  features.push_back({relative_log(strength), {trust.in_log * log_weight, log_deviation}});
  features.push_back({strength / strength.maxCoeff(), {trust.in_share * weight, deviation}});
  // A peak that has moved a little, and a band.
  for (const double reach : {1.5, 6.0}) {
    features.push_back(
        {relative_log(surrounding_sums(strength, shape, reach)), {0, log_deviation}});
  }
}

/// From the coefficients' energies in earlier windows.
inline Feature history_feature(const Vector<double>& energies, const DenseParameters& parameters) {
  const Eigen::ArrayXd logs = (energies.array() / energies.mean()).max(1e-12).log();
  return {logs - logs.mean(), parameters.history};
}

/// The log-odds that the neighbours' signals resemble this node's, from how much more often than by
/// chance they all announce the same indices.
inline double log_odds_of_kinship(const Neighbourhood& neighbourhood, int degree) {
  double shared_pairs = 0;
  for (Index i = 0; i < neighbourhood.n(); ++i) {
    const double holders = neighbourhood.votes(i) + neighbourhood.own()[i];
    shared_pairs += holders * (holders - 1) / 2;
  }
  double by_chance = 0;
  auto earlier = static_cast<double>(std::ranges::count(neighbourhood.own(), 1));
  for (int slot = 0; slot < degree; ++slot) {
    const auto size = static_cast<double>(std::ranges::count(neighbourhood.view(slot), 1));
    by_chance += earlier * size / neighbourhood.n();
    earlier += size;
  }
  // A Poisson count's log-likelihood ratio, less 1 for the rate that it fits.
  const double ratio =
      shared_pairs > by_chance
          ? shared_pairs * std::log(shared_pairs / by_chance) - shared_pairs + by_chance
          : 0;
  // Neighbours that agree with each other say only so much about this node.
  return std::min(ratio - 1, 4.0);
}

}  // namespace djist::ep
