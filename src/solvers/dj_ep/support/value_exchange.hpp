#pragma once

#include <cstdint>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/index.hpp"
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
  Values say(const Vector<Scalar>& x, double log2_unit, double least_step, std::int64_t most_bits);
  /// `fitted_share` is the share of y that this node's own estimate takes for signal.
  void hear(int slot, const Values& values, double log2_unit, double fitted_share);

  void drop(int slot) { heard_[slot].resize(0); }
  void transfer(Archive& archive) { archive(heard_, first_said_, messages_said_); }

 private:
  Vector<Scalar> decoded(const Values& values, double log2_unit) const;

  Index n_;
  Index snapshots_;
  std::vector<Vector<Scalar>> heard_;
  Vector<Scalar> first_said_;
  std::int32_t messages_said_ = 0;
};

}  // namespace djist::ep
