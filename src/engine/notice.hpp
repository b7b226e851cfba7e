#pragma once

#include "engine/termination.hpp"
#include "network/event_link.hpp"

namespace djist {

/// What nodes tell each other under Schedule::events, besides their algorithm's messages. All of
/// it counts as control. docs/events.md gives the format.
struct Notice {
  enum class Kind : std::uint8_t {
    report,
    /// Flooded: a link of the tree is lost, or the next stage begins.
    cut,
    stage,
    /// Asks a silent neighbour for a sign of life.
    ping,
    pong
  };

  /// Throws DecodeError.
  static Notice read(const Bytes& bytes) {
    BitReader reader(bytes);
    Notice notice{static_cast<Kind>(reader.read(8))};
    if (notice.kind > Kind::pong) throw DecodeError("a notice is of no known kind");
    notice.for_each_field([&reader]<class Field>(Field& field, int bits) {
      field = static_cast<Field>(reader.read(bits));
    });
    return notice;
  }

  Letter letter() const {
    Letter letter{Letter::Kind::control};
    BitWriter writer(letter.packet.bytes);
    writer.write(static_cast<std::uint32_t>(kind), 8);
    Notice(*this).for_each_field(
        [&writer](auto field, int bits) { writer.write(static_cast<std::uint32_t>(field), bits); });
    letter.packet.control_bits = writer.bits();
    return letter;
  }

  template <class Visit>
  void for_each_field(const Visit& visit) {
    if (kind == Kind::report) {
      visit(report.epoch, 8);
      visit(report.sum, 8 * Termination::sum_bytes);
    } else if (kind == Kind::cut) {
      visit(cut.u, 32);
      visit(cut.v, 32);
    } else if (kind == Kind::stage) {
      visit(stage, 8);
    }
  }

  Kind kind = Kind::ping;
  Termination::Report report{};
  Edge cut{};
  /// Modulo 256.
  std::uint8_t stage = 0;
};

}  // namespace djist
