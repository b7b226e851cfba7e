#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "djist/common/archive.hpp"
#include "operators/parts.hpp"

namespace djist::ep {

using Values = std::vector<std::int32_t>;
/// A real vector, or the real and imaginary parts of a complex one in turn.
using Reals = Vector<double>;

/// Writes a message's values, or reads them. One function describes both directions, and leaves
/// both ends of the link with the same rounded numbers. A reader ignores what it is given to send.
class Passage {
 public:
  static Passage writing(Values& values) { return {&values, nullptr}; }
  static Passage reading(const Values& values) { return {nullptr, &values}; }

  bool is_writing() const { return out_ != nullptr; }

  /// The nearest integer.
  std::int32_t integer(double value) {
    if (out_ != nullptr) {
      constexpr double largest = 1 << 30;
      const double bounded = std::isnan(value) ? 0 : std::clamp(value, -largest, largest);
      return out_->emplace_back(static_cast<std::int32_t>(std::lround(bounded)));
    }
    if (read_ == in_->size()) throw std::runtime_error("a neighbour's message is too short");
    return (*in_)[read_++];
  }

  /// The nearest number that is whole steps from `usual`.
  double number(double value, double step, double usual = 0) {
    return usual + step * integer((value - usual) / step);
  }

  /// Moves `known` towards `target` by whole steps. What rounding leaves goes with a later change.
  void change(double& known, double target, double step) { known = number(target, step, known); }

 private:
  Passage(Values* out, const Values* in) : out_(out), in_(in) {}

  Values* out_;
  const Values* in_;
  std::size_t read_ = 0;
};

/// A positive number that both ends of a link hold, on a logarithmic scale. Only its changes are
/// sent.
class Level {
 public:
  explicit Level(double steps_per_octave = 2) : per_octave_(steps_per_octave) {}

  double value() const { return std::exp2(code_ / (fineness_ * per_octave_)); }
  double rounded(double target) const {
    return std::exp2(std::round(per_octave_ * std::log2(target)) / per_octave_);
  }
  /// Returns the new value. `fineness` divides the step, and must be the same in every call.
  double pass(Passage& passage, double target, double fineness = 1) {
    fineness_ = fineness;
    code_ += passage.integer(fineness * per_octave_ * std::log2(std::clamp(target, 1e-100, 1e100)) -
                             code_);
    return value();
  }
  void transfer(Archive& archive) {
    archive(code_);
    if (archive.format() > 2) archive(fineness_);
  }

 private:
  double per_octave_;
  double fineness_ = 1;
  std::int32_t code_ = 0;
};

}  // namespace djist::ep
