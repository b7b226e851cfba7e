#pragma once

#include <bit>

#include "djist/operators/basis.hpp"
#include "solvers/series/gaps.hpp"

namespace djist::series {

struct Cycle {
  /// In samples.
  double period = 0;
  /// Each time as the other periods predict it. It never sees its own, so what remains of a reading
  /// is as large as what remains in a gap.
  Series values{};
  /// The share of the variation within a period that it predicts.
  double share = 0;
};

/// The sum within `reach` of each entry.
inline Series window_sums(const Series& values, Eigen::Index reach, bool wraps) {
  const Eigen::Index n = values.size();
  const auto at = [&](Eigen::Index t) {
    return t >= 0 && t < n ? values[t] : (wraps ? values[(t + n) % n] : 0);
  };
  Series sums(n);
  double sum = 0;
  for (Eigen::Index t = -reach; t < reach; ++t) sum += at(t);
  for (Eigen::Index t = 0; t < n; ++t) {
    sums[t] = sum += at(t + reach);
    sum -= at(t - reach);
  }
  return sums;
}

class Folding {
 public:
  explicit Folding(const Series& series)
      : seen_(series.isFinite().cast<double>()), values_(series.isFinite().select(series, 0)) {
    // A sensor that reports in every third row has no readings at most phases.
    least_reach_ = std::lround(1 / seen_.mean() - 0.75);
  }

  /// The mean at each phase, under the blur that predicts best; or only under a usual one.
  Cycle fit(double period, bool tries_blurs, const Series& guess = {}) const {
    const auto phases = static_cast<Eigen::Index>(std::lround(period));
    Eigen::ArrayX<Eigen::Index> phase(seen_.size());
    for (Eigen::Index t = 0; t < phase.size(); ++t) {
      phase[t] = std::lround(static_cast<double>(t * phases) / period) % phases;
    }
    const Series plain = guess.size() > 0 ? Series(values_ - seen_ * guess) : values_;
    const Series fast = values_ - seen_ * window_sums(plain, phases, false) /
                                      window_sums(seen_, phases, false).max(1);
    const auto of_others = [&](const Series& values, Eigen::Index reach) -> Series {
      Series folded = Series::Zero(phases);
      for (Eigen::Index t = 0; t < phase.size(); ++t) folded[phase[t]] += values[t];
      folded = window_sums(window_sums(folded, reach, true), reach, true);
      return folded(phase) - window_sums(window_sums(values, reach, false), reach, false);
    };
    Cycle best{period, Series::Zero(seen_.size())};
    for (Eigen::Index reach = tries_blurs ? least_reach_ : std::max(least_reach_, phases / 48);
         4 * reach < phases; reach = tries_blurs ? 2 * reach + 1 : phases) {
      const Series mean = of_others(fast, reach) /
                          (of_others(seen_, reach) + 0.2 * static_cast<double>(2 * reach + 1));
      const double match = (mean * fast).sum();
      const double energy = (mean.square() * seen_).sum();
      const double weight = std::clamp(match / energy, 0.0, 1.0);
      const double share = weight * (2 * match - weight * energy) / fast.square().sum();
      if (share > best.share) best = {period, weight * mean, share};
    }
    return best;
  }

  /// The best period near this one, which is whole unless that predicts worse.
  Cycle refine(Cycle cycle) const {
    const double drift = cycle.period * cycle.period / static_cast<double>(seen_.size());
    for (const double step : {drift / 8, drift / 24}) {
      for (const double period : {cycle.period - step, cycle.period + step}) {
        if (Cycle other = fit(period, false); other.share > cycle.share) cycle = std::move(other);
      }
    }
    Cycle whole = fit(std::round(cycle.period), false);
    return whole.share > 0.95 * cycle.share ? whole : cycle;
  }

 private:
  Series seen_;
  Series values_;
  Eigen::Index least_reach_;
};

/// A logger's interval divides a day, so its daily cycle divides 86,400. Of those lags, this is the
/// one at whose first few multiples the autocovariance peaks highest. It finds a cycle of any
/// shape, in as few as three periods.
inline double strongest_lag(const Series& covariance) {
  std::pair best(0.0, 0.0);
  for (Eigen::Index lag = 4; 5 * lag < 2 * covariance.size(); ++lag) {
    if (86'400 % lag != 0) continue;
    const Eigen::Index half = lag / 2;
    double excess = 0;
    for (Eigen::Index at = lag; at <= 6 * lag && at + half < covariance.size(); at += lag) {
      excess += covariance[at] - std::max(covariance[at - half], covariance[at + half]);
    }
    const double within = covariance[0] - covariance[half];
    best = std::max(best, {excess / within, static_cast<double>(lag)});
  }
  return best.second;
}

/// That lag, and then the periods of up to two lines that stand clear of the spectrum around them.
/// A line may be the second harmonic.
inline std::vector<double> likely_periods(const Series& series) {
  const auto size = static_cast<Index>(std::bit_ceil<std::uint64_t>(2 * series.size()));
  const BasisTransform transform(Basis::fourier, size);
  Vector<Complex> spectrum = Vector<Complex>::Zero(size);
  // A short gap is best bridged, and a long one left empty.
  const Series seen = series.isFinite().cast<double>();
  const Eigen::Index reach = std::lround(2 / seen.mean());
  spectrum.head(series.size()) =
      straight_line(standardised(series)) * window_sums(seen, reach, false).min(1);
  transform.analyse(spectrum);
  spectrum = spectrum.cwiseAbs2();
  const Series level = (spectrum.head(size / 4 + 1).array().real() + 1e-30).log();
  transform.synthesise(spectrum);
  std::vector periods{strongest_lag(spectrum.head(series.size()).real())};

  const Eigen::Index bin = size / series.size();
  Series height = level - window_sums(level, 12 * bin, false) /
                              window_sums(Series::Ones(level.size()), 12 * bin, false);
  // Noise seldom reaches this far.
  constexpr double clear = 2.5;
  height.head(std::min(2 * bin + 1, height.size())) = 0;
  for (Eigen::Index peak = 0; periods.size() < 5 && height.maxCoeff(&peak) > clear;) {
    for (const double harmonic : {1, 2})
      periods.push_back(harmonic * size / static_cast<double>(peak));
    height.segment(peak - 2 * bin, std::min(4 * bin + 1, height.size() - peak + 2 * bin)) = 0;
  }
  return periods;
}

/// Up to two, such as a day and then a week. The second is found in what the first leaves.
inline std::vector<Cycle> find_cycles(Series series) {
  std::vector<Cycle> cycles;
  while (cycles.size() < 2) {
    const Folding folding(series);
    Cycle best;
    const auto consider = [&](double period, double handicap = 1) {
      if (period < 4 || 2.5 * period > static_cast<double>(series.size())) return;
      Cycle cycle = folding.fit(period, false);
      if (cycle.share > handicap * best.share) best = std::move(cycle);
    };
    const std::vector<double> periods = likely_periods(series);
    for (std::size_t i = 1; i < periods.size(); ++i) consider(periods[i]);
    if (best.share > 0) best = folding.refine(best);
    // With few periods, some other lag will fit by chance.
    consider(periods.front(), 0.7);
    // A multiple of the period predicts nearly as well as the period.
    for (const double parts : {3, 2}) consider(best.period / parts, 0.95);
    if (!cycles.empty()) consider(7 * cycles.front().period);
    if (best.share == 0) break;
    // A gap tilts the moving mean, unless the cycle is taken out first.
    best = folding.fit(best.period, true, best.values);
    if (best.share < (cycles.empty() ? 0.005 : 0.03)) break;
    series -= cycles.emplace_back(std::move(best)).values;
  }
  return cycles;
}

}  // namespace djist::series
