#pragma once

#include <array>
#include <cstdint>
#include <numeric>
#include <utility>

#include "network/value_code.hpp"
#include "solvers/series/gaps.hpp"

namespace djist::series {

/// A series as two messages. The first says how many samples are missing before each reading: the
/// median, and then each count less that. The second holds the steps between the rounded readings,
/// from the first on, in a unit that is not sent.
using CoarseCopy = std::array<std::vector<std::int32_t>, 2>;

inline double bits_of(const std::vector<std::int32_t>& values, Eigen::Index n) {
  Bytes bytes;
  BitWriter writer(bytes);
  write_values(values, static_cast<std::uint32_t>(n + 1), writer);
  // The codec marks a message that has values.
  return static_cast<double>(writer.bits() + 1);
}

/// Empty if no copy fits in `most_bits`. `series` has unit variance.
inline CoarseCopy coarse_copy(const Series& series, double most_bits) {
  const Series values = readings_of(series);
  if (mean_step(values) == 0) return {};
  CoarseCopy copy;
  auto& [skips, steps] = copy;
  for (Index t = 0, next = 0; t < series.size(); ++t) {
    if (!std::isnan(series[t])) skips.push_back(t - std::exchange(next, t + 1));
  }
  steps = skips;
  std::ranges::nth_element(steps, steps.begin() + values.size() / 2);
  const std::int32_t median = steps[values.size() / 2];
  for (std::int32_t& skip : skips) skip -= median;
  skips.insert(skips.begin(), median);

  // A copy takes 3.5 bits a reading at most, or 1.75 beside its gaps where those are costly.
  const double for_gaps = bits_of(skips, series.size());
  const auto count = static_cast<double>(values.size());
  const double room =
      std::min(most_bits - for_gaps, std::max(3.5 * count - for_gaps, 1.75 * count));
  for (double unit = std::max(0.7 * mean_step(values), 1e-5); unit < 8; unit *= 1.2) {
    const Series levels = ((values - values[0]) / unit).round();
    std::adjacent_difference(levels.begin(), levels.end(), steps.begin());
    if (bits_of(steps, series.size()) <= room) return copy;
  }
  return {};
}

/// With unit variance; empty if the copy is not whole, or tells nothing.
inline Series series_of(const CoarseCopy& copy, Eigen::Index n) {
  const auto& [skips, steps] = copy;
  if (skips.size() != steps.size() + 1 || std::ranges::count(steps, 0) == std::ssize(steps))
    return {};
  Series series = Series::Constant(n, gap);
  double level = 0;
  Eigen::Index t = -1;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    t += Eigen::Index{1} + skips[0] + skips[i + 1];
    if (t < 0 || t >= n) return {};
    series[t] = level += steps[i];
  }
  return standardised(series);
}

}  // namespace djist::series
