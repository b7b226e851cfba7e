#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "djist/common/archive.hpp"

namespace djist {

/// Chooses the room to announce on a link for a message that does not exist yet. Too much is
/// padding on this link; too little costs the whole network a round.
class RoomForecast {
 public:
  /// No message is longer than `most_bytes`.
  explicit RoomForecast(std::size_t most_bytes) : most_bytes_(most_bytes) {}

  /// The room of a link's first frame. Where messages can be long, it serves to spell out a length.
  static std::size_t first(std::int32_t first_bits, std::size_t most_bytes) {
    return std::max<std::size_t>(bytes_for(first_bits), most_bytes > 255 ? 3 : 0);
  }

  /// Takes note of a message. A node that is not `working` speaks again only if it is woken.
  void note(std::size_t bytes, std::optional<std::int32_t> next_bits, bool working) {
    level_ = least_level + (level_ - least_level) * (unit - 1) / unit;
    if (bytes <= most_guessed_bytes) level_ = std::max(level_, bytes * unit);
    silent_turns_ = bytes > 0 ? 0 : std::min(silent_turns_ + 1, unit);
    room_ = working && silent_turns_ < unit ? level_ / unit : 0;
    if (next_bits) room_ = bytes_for(*next_bits);
    room_ = std::min(room_, most_bytes_);
  }
  std::size_t room() const { return room_; }

  void transfer(Archive& archive) { archive(level_, silent_turns_, room_); }

 private:
  /// What TCP and MPI add to a message. Beyond it, a guess can waste more than a round would.
  static constexpr std::size_t most_guessed_bytes = 88;
  /// The level is in 16ths of a byte. With each turn it goes a 16th of the way to its least, and
  /// after 16 silent turns it no longer counts.
  static constexpr std::size_t unit = 16;
  static constexpr std::size_t least_level = 4 * unit;

  /// With the codec's two framing bits.
  static std::size_t bytes_for(std::int64_t bits) { return bits > 0 ? (bits + 2 + 7) / 8 : 0; }

  std::size_t most_bytes_;
  /// The longest recent message.
  std::size_t level_ = 9 * unit;
  std::size_t silent_turns_ = 0;
  std::size_t room_ = 0;
};

}  // namespace djist
