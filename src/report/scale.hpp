#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/statistics.hpp"
#include "report/text.hpp"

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
  Scale(const Axis& axis, const std::vector<double>& values, Span pixels, double tick_pixels)
      : logarithmic_(axis.logarithmic), pixels_(pixels) {
    Span data{largest_plotted, -largest_plotted};
    bool zeros = false;
    for (const double value : values) {
      if (!std::isfinite(value)) continue;
      if (logarithmic_ && value <= 0) {
        zeros = true;
        continue;
      }
      widen(data, std::clamp(value, -largest_plotted, largest_plotted));
    }
    if (data.low > data.high) {
      // Decades with nothing in them would suggest a size that nothing has.
      logarithmic_ = zeros = false;
      data = {0, 1};
    }
    if (zeros) {
      const double step = std::copysign(1, pixels.high - pixels.low);
      zero_strip_ = Span{pixels.low, pixels.low + 20 * step};
      pixels_.low += 30 * step;
    }
    const double most_ticks = std::max(2.0, std::abs(pixels_.high - pixels_.low) / tick_pixels);
    if (logarithmic_) {
      fit_logarithmic(axis, axis.span.value_or(data), most_ticks);
    } else {
      fit_linear(axis, axis.span.value_or(data), most_ticks);
    }
    if (!axis.ticks.empty()) ticks_ = axis.ticks;
    if (zeros) ticks_.push_back({0, axis.zero_label});
  }

  /// Values beyond the span stop at its ends.
  double operator()(double value) const {
    if (zero_strip_ && value <= 0) return (zero_strip_->low + zero_strip_->high) / 2;
    return bound(value);
  }

  /// The same for the end of an error bar, which never enters the strip of zeros.
  double bound(double value) const {
    if (logarithmic_ && value <= 0) return pixels_.low;
    const double at = std::clamp(logarithmic_ ? std::log10(value) : value, span_.low, span_.high);
    return pixels_.low + (at - span_.low) / (span_.high - span_.low) * (pixels_.high - pixels_.low);
  }

  const std::vector<Tick>& ticks() const { return ticks_; }
  /// In pixels.
  const std::optional<Span>& zero_strip() const { return zero_strip_; }

 private:
  /// Differences of values within this bound cannot overflow.
  static constexpr double largest_plotted = 1e300;

  /// The least of 1, 2 or 5 times a power of ten that is at least `least`.
  static double round_step(double least) {
    const double power = std::pow(10, std::floor(std::log10(least)));
    for (const double factor : {1, 2, 5}) {
      if (factor * power >= least * (1 - 1e-9)) return factor * power;
    }
    return 10 * power;
  }

  static std::string with_minus_sign(const std::string& number) {
    return number.starts_with('-') ? "−" + number.substr(1) : number;
  }

  static std::string tick_label(double value) {
    const double size = std::abs(value);
    return with_minus_sign(size >= 1000 && value == std::floor(value) ? grouped(value)
                                                                      : exact(value));
  }

  void fit_linear(const Axis& axis, Span data, double most_ticks) {
    if (axis.from_zero) widen(data, 0);
    const double size = std::max(std::abs(data.low), std::abs(data.high));
    if (size < 1 / largest_plotted) {
      data = {0, 1};
    } else if (data.high - data.low < 1e-9 * size) {
      const double margin = axis.whole ? std::max(1.0, size / 10) : size / 10;
      data = {data.low - margin, data.high + margin};
    }
    const double margin = axis.span ? 0 : 0.05 * (data.high - data.low);
    span_ = {axis.from_zero && data.low == 0 ? 0 : data.low - margin, data.high + margin};
    // With five asked for, rounding the step up leaves at least two ticks, and one alone gives no
    // scale.
    const double wanted = (span_.high - span_.low) / std::max(most_ticks, 5.0);
    const double step = std::max(round_step(wanted), axis.whole ? 1.0 : 0.0);
    const auto last = std::llround(std::floor(span_.high / step + 1e-9));
    for (auto i = std::llround(std::ceil(span_.low / step - 1e-9)); i <= last; ++i) {
      const double value = static_cast<double>(i) * step;
      ticks_.push_back({value, tick_label(value)});
    }
  }

  void fit_logarithmic(const Axis& axis, Span data, double most_ticks) {
    span_ = {std::log10(data.low), std::log10(data.high)};
    if (!axis.span || span_.high <= span_.low) {
      // At least a decade, so that there are ticks to read.
      const double decades = span_.high - span_.low;
      const double margin = std::max(0.06 * decades, (1.1 - decades) / 2);
      span_ = {span_.low - margin, span_.high + margin};
      // On a short axis, a lowest value far under the first label gets another to be read against.
      const double label = std::log10(round_step(data.low / 2.5));
      if (span_.high - label < 2 && round_step(data.low) > 1.25 * data.low) {
        span_.low = std::min(span_.low, label);
      }
    }
    const double decades = span_.high - span_.low;
    const auto stride = static_cast<int>(std::ceil(decades / most_ticks));
    const bool fine = decades < 2 || (decades < 3 && 2.5 * decades <= most_ticks);
    const bool spelled_out = fine && span_.low > -4 && span_.high < 7;
    for (auto power = static_cast<int>(std::floor(span_.low)); power <= span_.high; ++power) {
      for (int digit = 1; digit <= (decades <= 8 ? 9 : 1); ++digit) {
        const double at = power + std::log10(digit);
        if (at < span_.low - 1e-9 || at > span_.high + 1e-9) continue;
        Tick tick{digit * std::pow(10, power)};
        const bool named = digit == 1 || (fine && (digit == 2 || digit == 5));
        if (named && spelled_out) {
          tick.label = tick_label(tick.value);
        } else if (named && power % stride == 0) {
          tick.label = digit == 1 ? "10" : std::to_string(digit) + "×10";
          tick.exponent = with_minus_sign(std::to_string(power));
        }
        if (!tick.label.empty() || decades <= 40) ticks_.push_back(tick);
      }
    }
  }

  bool logarithmic_ = false;
  /// Of the logarithms, if the scale is logarithmic.
  Span span_;
  Span pixels_;
  std::optional<Span> zero_strip_;
  std::vector<Tick> ticks_;
};

}  // namespace djist::report
