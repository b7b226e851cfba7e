#pragma once  // Internal: not meant for new programs.

#include <algorithm>
#include <cstdint>

#include "djist/common/archive.hpp"

namespace djist {

/// Lets connected nodes take a decision in the same round, through neighbour messages alone.
///
/// Time is cut into ballots as long as the graph's diameter. In a ballot's first round each node
/// raises its flags; in every round it passes on all the flags that it has seen. By the last round
/// every node has seen the same ones.
class Ballot {
 public:
  struct Vote {
    bool busy = false;
    bool halt = false;
    bool checkpoint = false;
  };

  explicit Ballot(int diameter) : length_(std::max(1, diameter)) {}

  int length() const { return length_; }
  /// Whether the coming round needs this node's vote.
  bool opens() const { return position_ == 0; }

  void cast(const Vote& vote) {
    flags_ = static_cast<std::uint8_t>(
        (vote.busy ? busy_flag : 0) |
        ((about_halting_ ? vote.halt : vote.checkpoint) ? alert_flag : 0));
  }
  std::uint8_t flags() const { return flags_; }

  /// Ends a round. Returns true if that closes the ballot; then `outcome` is the union of the
  /// votes.
  bool hear(std::uint8_t flags, Vote& outcome) {
    flags_ |= flags;
    if (++position_ < length_) return false;
    const bool alert = (flags_ & alert_flag) != 0;
    outcome = {(flags_ & busy_flag) != 0, alert && about_halting_, alert && !about_halting_};
    position_ = 0;
    about_halting_ = !about_halting_;
    return true;
  }

  void transfer(Archive& archive) {
    archive(position_, flags_, about_halting_);
    // An alert was about the run that saved this state.
    if (archive.restoring()) flags_ &= busy_flag;
  }

 private:
  static constexpr std::uint8_t busy_flag = 1;
  /// Ballots take turns in what this flag asks for, which saves a third flag in every header.
  static constexpr std::uint8_t alert_flag = 2;

  std::int32_t length_;
  std::int32_t position_ = 0;
  std::uint8_t flags_ = 0;
  bool about_halting_ = true;
};

}  // namespace djist
