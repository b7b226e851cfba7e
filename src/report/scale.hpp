#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/statistics.hpp"

namespace djist::report {

inline void widen(Span& span, double value) {
  span = {std::min(span.low, value), std::max(span.high, value)};
}

struct Tick {
  double value = 0;
  /// Empty for a minor tick.
  std::string label{};
  std::string exponent{};
};

/// What is asked of an axis.
struct Axis {
  std::string label{};
  bool logarithmic = false;
  /// Ticks fall on whole numbers.
  bool whole = false;
  bool from_zero = false;
  /// Fitted to the data unless given.
  std::optional<Span> span{};
  /// Chosen to suit the span unless given.
  std::vector<Tick> ticks{};
  std::string zero_label = "0";
};

/// With an equal stretch around each of the numbers from 0 up to `end`.
inline Axis counting_axis(const std::string& label, double end) {
  return {.label = label, .whole = true, .span = Span{-0.5, end - 0.5}};
}

/// Maps values to pixels. A logarithmic scale that meets zeros keeps a strip of its own for them
/// before its first decade, since no place on the scale itself would be true.
class Scale {
 public:
  /// `values` are all that must fit; those that are not finite are ignored. `pixels.low` is where
  /// the smallest goes, and `tick_pixels` the room that a label needs.
  Scale(const Axis& axis, const std::vector<double>& values, Span pixels, double tick_pixels);

  /// Values beyond the span stop at its ends.
  double operator()(double value) const;
  /// The same for the end of an error bar, which never enters the strip of zeros.
  double bound(double value) const;

  const std::vector<Tick>& ticks() const { return ticks_; }
  /// In pixels.
  const std::optional<Span>& zero_strip() const { return zero_strip_; }

 private:
  void fit_linear(const Axis& axis, Span data, double most_ticks);
  void fit_logarithmic(const Axis& axis, Span data, double most_ticks);

  bool logarithmic_ = false;
  /// Of the logarithms, if the scale is logarithmic.
  Span span_;
  Span pixels_;
  std::optional<Span> zero_strip_;
  std::vector<Tick> ticks_;
};

}  // namespace djist::report
