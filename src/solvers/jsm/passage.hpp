#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

namespace djist::jsm {

using Values = std::vector<std::int32_t>;
/// A real vector, or the real and imaginary parts of a complex one in turn.
using Reals = Vector<double>;

template <class Scalar>
inline constexpr int parts_of = sizeof(Scalar) / sizeof(double);

template <class Scalar>
Reals to_reals(const Vector<Scalar>& vector) {
  return Eigen::Map<const Reals>(reinterpret_cast<const double*>(vector.data()),
                                 vector.size() * parts_of<Scalar>);
}

template <class Scalar>
Vector<Scalar> from_reals(const Reals& reals) {
  return Eigen::Map<const Vector<Scalar>>(reinterpret_cast<const Scalar*>(reals.data()),
                                          reals.size() / parts_of<Scalar>);
}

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

  /// Moves `known` towards `target` by whole steps. What rounding leaves goes with a later change.
  void change(double& known, double target, double step) {
    known += step * integer((target - known) / step);
  }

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

  double value() const { return std::exp2(code_ / per_octave_); }
  void pass(Passage& passage, double target) {
    constexpr double range = 1e100;
    const double bounded = std::clamp(target, 1 / range, range);
    code_ += passage.integer(per_octave_ * std::log2(bounded) - code_);
  }
  void transfer(Archive& archive) { archive(code_); }

 private:
  double per_octave_;
  std::int32_t code_ = 0;
};

}  // namespace djist::jsm
