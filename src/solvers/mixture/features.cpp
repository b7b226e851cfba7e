#include "solvers/mixture/features.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace djist::mixture {
namespace {

/// Halfway between the user's units (0) and units in which all columns are equally long (-1). At
/// this weight, noise on a weak column comes back no larger than on a strong one.
constexpr WeightPrior column_weight{-0.5, 0.3};
/// A column with less energy may be rounding error, and is given no extra variance.
constexpr double least_column_energy = 1e-8;

/// In log-variance: the spectrum's slope for each octave, its bend at each, and the mean's excess.
constexpr WeightPrior slope_weight{0, 2};
constexpr WeightPrior bend_weight{0, 0.7};
constexpr WeightPrior mean_weight{0, 3};

/// What no neighbour mentions keeps this share of the average strength.
constexpr double unheard_strength = 0.1;
/// Of the weights on a strength's log, and on its share of the largest.
constexpr double log_deviation = 0.3;
constexpr double share_deviation = 1.5;
constexpr double history_weight = 0.8;
/// In indices: a peak that has moved a little, and a band.
constexpr std::array<double, 2> smoothing_reaches{1.5, 6};

/// Neighbours that agree with each other say only so much about this node.
constexpr double most_kinship_log_odds = 4;

/// The sum over the other indices of a row or a column, under an exponential kernel.
Vector<double> surroundings(const Vector<double>& values, ImageShape shape, double reach) {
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

Vector<double> relative_log(const Vector<double>& strength) {
  return (unheard_strength + strength.array() / std::max(strength.mean(), 1e-300)).log();
}

}  // namespace

Vector<double> octaves_of(Basis basis, ImageShape shape) {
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

std::vector<Feature> own_features(Basis basis, ImageShape shape,
                                  const Vector<double>& column_energies) {
  std::vector<Feature> features;
  features.push_back({column_energies.unaryExpr([](double energy) {
                        return energy > least_column_energy ? std::log(energy) : 0;
                      }),
                      column_weight});
  if (basis == Basis::identity) return features;

  const Vector<double> octaves = octaves_of(basis, shape);
  features.push_back({Vector<double>::Unit(octaves.size(), 0), mean_weight});
  const auto count = static_cast<int>(octaves.maxCoeff());
  for (int octave = 0; octave < count; ++octave) {
    const Eigen::ArrayXd above = (octaves.array() - octave).max(0);
    features.push_back({above - above.mean(), octave == 0 ? slope_weight : bend_weight});
  }
  return features;
}

void add_strength_features(const Vector<double>& strength, Trust trust, ImageShape shape,
                           std::vector<Feature>& features) {
  if (!(strength.maxCoeff() > 0)) return;
  features.push_back({relative_log(strength), {trust.in_log, log_deviation}});
  features.push_back({strength / strength.maxCoeff(), {trust.in_share, share_deviation}});
  for (const double reach : smoothing_reaches) {
    features.push_back({relative_log(surroundings(strength, shape, reach)), {0, log_deviation}});
  }
}

Feature history_feature(const Vector<double>& energies) {
  const Eigen::ArrayXd logs = (energies.array() / energies.mean()).max(1e-12).log();
  return {logs - logs.mean(), {history_weight, log_deviation}};
}

double log_odds_of_kinship(const Neighbourhood& neighbourhood, int degree) {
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
  return std::min(ratio - 1, most_kinship_log_odds);
}

}  // namespace djist::mixture
