#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "report/canvas.hpp"
#include "report/scale.hpp"

namespace djist::report {

using Reals = Eigen::ArrayXd;

struct Sample {
  double x = 0;
  double y = 0;
  /// An error bar along y.
  std::optional<Span> interval{};
  /// Shown under the pointer.
  std::string tip{};
  /// Written beside the point where there is room.
  std::string note{};
};

/// A filled rectangle, in the units of the axes.
struct Block {
  Span x;
  Span y;
};

struct Series {
  /// A band fills the samples' intervals.
  enum class Shape { line, stems, blocks, band };

  /// For the legend; none if it is empty.
  std::string label{};
  Style style{};
  Shape shape = Shape::line;
  std::vector<Sample> samples{};
  std::vector<Block> blocks{};
};

/// The samples worth drawing in a curve whose x ascends: the two ends, and the lowest and the
/// highest point in each of `buckets` equal parts of the axis, so that no spike is lost. A short
/// curve is kept whole. Values that are not finite are dropped.
inline std::vector<Sample> thinned(std::vector<Sample> samples, std::size_t buckets,
                                   bool logarithmic_x = false) {
  std::erase_if(samples, [](const Sample& sample) { return !std::isfinite(sample.y); });
  if (samples.size() <= 2 * buckets) return samples;

  const auto place = [&](const Sample& at) { return logarithmic_x ? std::log(at.x) : at.x; };
  const double start = place(samples.front());
  const double width = (place(samples.back()) - start) / static_cast<double>(buckets);
  std::vector<Sample> kept{samples.front()};
  for (auto first = samples.begin(); first != samples.end();) {
    const double edge = start + width * (std::floor((place(*first) - start) / width) + 1);
    const auto end = std::ranges::upper_bound(first + 1, samples.end(), edge, {}, place);
    const auto lowest = std::ranges::min_element(first, end, {}, &Sample::y);
    const auto highest = std::ranges::max_element(first, end, {}, &Sample::y);
    for (const auto extreme : {std::min(lowest, highest), std::max(lowest, highest)}) {
      if (extreme->x > kept.back().x) kept.push_back(*extreme);
    }
    first = end;
  }
  if (samples.back().x > kept.back().x) kept.push_back(samples.back());
  return kept;
}

/// The band from y - reach to y + reach over the positions 0, 1, ..., in at most `buckets` steps.
/// Each has the mean of its finite values, and an interval that holds them all.
inline std::vector<Sample> band_around(const Reals& y, Eigen::Index buckets,
                                       const Reals& reach = {}) {
  std::vector<Sample> band;
  const Eigen::Index stretch = (y.size() + buckets - 1) / buckets;
  for (Eigen::Index first = 0; first < y.size(); first += stretch) {
    const Eigen::Index end = std::min(first + stretch, y.size());
    Span range{HUGE_VAL, -HUGE_VAL};
    double sum = 0;
    int count = 0;
    for (Eigen::Index i = first; i < end; ++i) {
      if (!std::isfinite(y[i])) continue;
      for (const int side : {-1, 1}) widen(range, y[i] + (reach.size() > 0 ? side * reach[i] : 0));
      sum += y[i];
      ++count;
    }
    if (count > 0) band.push_back({static_cast<double>(first + end - 1) / 2, sum / count, range});
  }
  return band;
}

/// Whether a linear axis would flatten them: none is negative, and the positive values differ by
/// more than `factor`.
inline bool spans_factor(const std::vector<Series>& all, double factor) {
  Span positive{HUGE_VAL, 0};
  for (const Series& series : all) {
    for (const Sample& sample : series.samples) {
      if (sample.y < 0) return false;
      if (sample.y > 0) widen(positive, sample.y);
    }
  }
  return positive.high > factor * positive.low;
}

/// The same of the numbers from 0 up to `end`.
inline std::vector<int> spread_below(std::size_t end, std::size_t count) {
  std::vector<int> chosen(std::min(end, count));
  for (std::size_t i = 1; i < chosen.size(); ++i) {
    chosen[i] = static_cast<int>(i * (end - 1) / (chosen.size() - 1));
  }
  return chosen;
}

/// At most `count` of `items`, evenly spaced from the first to the last.
inline std::vector<int> spread_over(const std::vector<int>& items, std::size_t count) {
  std::vector<int> chosen = spread_below(items.size(), count);
  for (int& place : chosen) place = items[place];
  return chosen;
}

template <class Key, class Value>
std::vector<Value> values_in(const std::map<Key, Value>& map) {
  std::vector<Value> values;
  values.reserve(map.size());
  for (const auto& entry : map) values.push_back(entry.second);
  return values;
}

}  // namespace djist::report
