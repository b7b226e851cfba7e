#pragma once

#include <bit>
#include <cstdint>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/index.hpp"

namespace djist {

/// The course of a run on one node.
struct History {
  /// The state after `rounds` rounds. Bits and switches are sums since the start.
  struct Row {
    std::int64_t rounds = 0;
    std::int64_t payload_bits = 0;
    std::int64_t total_bits = 0;
    std::int64_t switches = 0;
    Index support_size = 0;
    /// Under Recording::full only.
    double residual_norm = 0;
    double cost = 0;

    void transfer(Archive& archive) {
      archive(rounds, payload_bits, total_bits, switches, support_size, residual_norm, cost);
    }
  };

  /// An index that the node announced, in the round that brought the count to `rounds`.
  struct Switch {
    std::int64_t rounds = 0;
    Index index = 0;
    bool on = false;

    void transfer(Archive& archive) { archive(rounds, index, on); }
  };

  /// Recording::sampled keeps the first 128 rounds, then 64 in each doubling, and the last.
  static bool sampled(std::int64_t rounds) {
    const auto count = static_cast<std::uint64_t>(rounds);
    return count <= 128 || (count & (std::bit_floor(count) / 64 - 1)) == 0;
  }

  std::vector<Row> rows;
  std::vector<Switch> switches;

  void transfer(Archive& archive) { archive(rows, switches); }
};

}  // namespace djist
