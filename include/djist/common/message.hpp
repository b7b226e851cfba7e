#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/index.hpp"

namespace djist {

/// What a node says to a neighbour in one round. Algorithms fill it in; the network encodes it.
struct Message {
  Indices indices;
  /// Quantized real values: none, or exactly Protocol::word_count of them.
  std::vector<std::uint32_t> words;
  /// Up to Protocol::most_values integers. They are entropy-coded: a value costs about as many bits
  /// as its size needs, and zeros next to nothing.
  std::vector<std::int32_t> values{};
  /// Not sent: the payload that the sender expects of its next message on this link, at most. It
  /// sets the room in the next frame: too much is padding, and too little costs a round. Without
  /// it, the network goes by the last messages.
  std::optional<std::int32_t> next_bits{};

  bool empty() const { return indices.empty() && words.empty() && values.empty(); }
  void clear() {
    indices.clear();
    words.clear();
    values.clear();
    next_bits.reset();
  }
  void transfer(Archive& archive) {
    archive(indices, words);
    if (archive.format() >= 2) archive(values);
  }
};

/// The shape of an algorithm's messages. It is the same on every node.
struct Protocol {
  enum class Meaning : std::uint8_t {
    /// Distinct indices whose status changed, sent alike to all neighbours. They may arrive in
    /// another order.
    switches,
    /// Any list of indices. It arrives as it was sent.
    list
  };

  /// Indices lie in [0, n).
  Index n = 0;
  Meaning meaning = Meaning::switches;
  /// For switches: whether every index starts on.
  bool starts_full = false;
  /// The longest list that a message may hold, where that is more than n.
  Index longest_list = 0;
  Index word_count = 0;
  int word_bits = 0;
  /// The most values that a message may hold.
  Index most_values = 0;
  /// As Message::next_bits, for the first message.
  std::int32_t first_bits = 0;
};

}  // namespace djist
