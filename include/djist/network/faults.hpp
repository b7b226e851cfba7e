#pragma once

#include <cstdint>
#include <optional>

namespace djist {

/// Network faults to inject in the transport. The same plan gives the same faults on any transport.
struct Faults {
  /// The probability that what a node sends to one neighbour in one round is lost.
  double loss = 0;
  /// A node that sends and hears nothing from `silent_round` on. Rounds count from 0.
  std::optional<int> silent_node{};
  std::int64_t silent_round = 0;
  std::uint64_t seed = 0;

  bool any() const { return loss > 0 || silent_node.has_value(); }
  bool silent(int node, std::int64_t round) const {
    return silent_node == node && round >= silent_round;
  }
  /// Rounds of silence after which a neighbour is taken for gone. Loss alone causes so long a
  /// silence with a probability under 1e-12.
  int patience() const;
  /// Throws InputError if the plan makes no sense for this many nodes.
  void validate(int nodes) const;
};

}  // namespace djist
