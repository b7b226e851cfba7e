#pragma once

#include <Eigen/Core>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "report/scale.hpp"
#include "report/style.hpp"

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
std::vector<Sample> thinned(std::vector<Sample> samples, std::size_t buckets,
                            bool logarithmic_x = false);

/// The band from y - reach to y + reach over the positions 0, 1, ..., in at most `buckets` steps.
/// Each has the mean of its finite values, and an interval that holds them all.
std::vector<Sample> band_around(const Reals& y, Eigen::Index buckets, const Reals& reach = {});

/// Whether a linear axis would flatten them: none is negative, and the positive values differ by
/// more than `factor`.
bool spans_factor(const std::vector<Series>& all, double factor);

/// At most `count` of `items`, evenly spaced from the first to the last.
std::vector<int> spread_over(const std::vector<int>& items, std::size_t count);
/// The same of the numbers from 0 up to `end`.
std::vector<int> spread_below(std::size_t end, std::size_t count);

template <class Key, class Value>
std::vector<Value> values_in(const std::map<Key, Value>& map) {
  std::vector<Value> values;
  values.reserve(map.size());
  for (const auto& entry : map) values.push_back(entry.second);
  return values;
}

}  // namespace djist::report
