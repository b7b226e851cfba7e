#pragma once

#include <optional>
#include <string>
#include <vector>

#include "report/scale.hpp"
#include "report/style.hpp"

namespace djist::report {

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

/// The positions worth drawing in a curve whose `x` ascends: the two ends, and the lowest and the
/// highest point in each of `buckets` equal parts of the axis, so that no spike is lost. A short
/// curve is kept whole. Points that are not finite are dropped.
std::vector<std::size_t> envelope(const std::vector<double>& x, const std::vector<double>& y,
                                  std::size_t buckets, bool logarithmic_x = false);

/// The samples of that envelope.
std::vector<Sample> thinned(const std::vector<double>& x, const std::vector<double>& y,
                            std::size_t buckets, bool logarithmic_x = false);

/// The band from y - reach to y + reach over the positions 0, 1, ..., in at most `buckets` steps
/// that each hold all of their part.
std::vector<Sample> band_around(const std::vector<double>& y, const std::vector<double>& reach,
                                std::size_t buckets);

/// At most `count` of `items`, evenly spaced from the first to the last.
std::vector<int> spread_over(const std::vector<int>& items, std::size_t count);
/// The same of the numbers from 0 up to `end`.
std::vector<int> spread_below(std::size_t end, std::size_t count);

}  // namespace djist::report
