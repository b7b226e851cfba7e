#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/index.hpp"
#include "network/value_code.hpp"
#include "operators/parts.hpp"

namespace djist::ep {

/// The coefficients that a node and its neighbours have told each other. A first message holds the
/// sender's estimate, and a second what it has learned since.
///
/// A message is the step in the user's units, as 4 log2 of it, and then each real number as a
/// multiple of the step, index by index. Zeros at the end are left out. An entry of 1 in a vector
/// is 2^log2_unit in the user's units.
template <class Scalar>
class ValueExchange {
 public:
  using Values = std::vector<std::int32_t>;

  ValueExchange(Index n, Index snapshots, int degree)
      : n_(n), snapshots_(snapshots), heard_(degree) {}

  Index most_values() const { return 1 + n_ * snapshots_ * parts_of<Scalar>; }
  int messages_said() const { return messages_said_; }
  /// For each neighbour; empty if it has sent none.
  const std::vector<Vector<Scalar>>& heard() const { return heard_; }

  /// With the finest step that fits in `most_bits`, but none under `least_step`. Empty if all that
  /// fits is zero.
  Values say(const Vector<Scalar>& x, double log2_unit, double least_step, std::int64_t most_bits) {
    if (messages_said_ == 0) first_said_.setZero(x.size());
    const Vector<double> reals =
        to_reals<Scalar>((x - first_said_).reshaped(n_, snapshots_).transpose().reshaped());
    const double largest = reals.cwiseAbs().maxCoeff();
    // No value takes more than 16 bits.
    least_step = std::max({least_step, 0x1p-16 * largest, 1e-100});
    Values best;
    auto exponent = static_cast<std::int32_t>(4 * (std::log2(largest + least_step) + log2_unit));
    for (double step = 0; (step = step_of(exponent, log2_unit)) > least_step; --exponent) {
      Values values{exponent};
      for (const double real : reals)
        values.push_back(static_cast<std::int32_t>(std::lround(real / step)));
      while (values.size() > 1 && values.back() == 0) values.pop_back();
      Bytes bytes;
      BitWriter writer(bytes);
      write_values(values, most_values(), writer);
      if (writer.bits() > most_bits) break;
      if (values.size() > 1) best = std::move(values);
    }
    if (messages_said_++ == 0) first_said_ = decoded(best, log2_unit);
    return best;
  }

  /// `fitted_share` is the share of y that this node's own estimate takes for signal.
  void hear(int slot, const Values& values, double log2_unit, double fitted_share) {
    Vector<Scalar> news = decoded(values, log2_unit);
    Vector<Scalar>& known = heard_[slot];
    if (known.size() == 0) return known.swap(news);
    if (first_said_.size() > 0) {
      // Part of what the neighbour has learned is what this node told it. That would fit y for no
      // better reason than that it came from y.
      const Vector<Scalar> shape = known.normalized();
      const Vector<Scalar> echo = (first_said_ - shape * shape.dot(first_said_)).normalized();
      news -= fitted_share * echo.dot(news) * echo;
    }
    known += news;
  }

  void drop(int slot) { heard_[slot].resize(0); }
  void transfer(Archive& archive) { archive(heard_, first_said_, messages_said_); }

 private:
  static double step_of(std::int32_t exponent, double log2_unit) {
    // Bounded, so that the squares of a neighbour's values are finite in this node's units.
    return std::exp2(std::clamp(exponent / 4.0 - log2_unit, -400.0, 400.0));
  }

  Vector<Scalar> decoded(const Values& values, double log2_unit) const {
    Matrix<Scalar> by_index = Matrix<Scalar>::Zero(snapshots_, n_);
    for (std::size_t i = 1; i < values.size(); ++i) {
      parts(by_index.data())[i - 1] = step_of(values[0], log2_unit) * values[i];
    }
    return by_index.transpose().reshaped();
  }

  Index n_;
  Index snapshots_;
  std::vector<Vector<Scalar>> heard_;
  Vector<Scalar> first_said_;
  std::int32_t messages_said_ = 0;
};

}  // namespace djist::ep
