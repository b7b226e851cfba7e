#include "djist/network/framer.hpp"

#include <algorithm>

namespace djist {
namespace {

/// What a frame's room holds, in bits 2 and 3 of its header.
enum class Filling : std::uint8_t {
  nothing,
  /// Part of a packet, and more follows.
  part,
  /// The end of a packet, to the last byte.
  end,
  /// The end of a packet, then the padding mark and zeros.
  padded_end
};

constexpr unsigned filling_shift = 2;
constexpr unsigned room_shift = 4;
constexpr std::uint8_t padding_mark = 0x80;

/// The sizes of the next room that bits 4 to 7 of a header can name. The code after them says that
/// this room begins with the size, in LEB128.
constexpr std::array<std::size_t, 15> listed_rooms{0, 1, 2,  3,  4,  5,  6, 7,
                                                   8, 9, 11, 14, 20, 30, 48};
constexpr unsigned spelled_room = listed_rooms.size();
constexpr std::size_t most_spelling_bytes = 5;

std::size_t spelling_bytes(std::size_t size) {
  std::size_t bytes = 1;
  while ((size >>= 7U) != 0) ++bytes;
  return bytes;
}

/// The least listed room that holds `size`, or else the largest.
unsigned listed_code(std::size_t size) {
  unsigned code = 0;
  while (code + 1 < spelled_room && listed_rooms[code] < size) ++code;
  return code;
}

/// The number of a packet's `kind_bits`, which follow `start` others, in its first `bytes` bytes.
std::int64_t bits_within(std::size_t bytes, std::int64_t start, std::int64_t kind_bits) {
  return std::clamp(static_cast<std::int64_t>(8 * bytes) - start, std::int64_t{0}, kind_bits);
}

}  // namespace

void Framer::compose(const Packet& packet, std::size_t expected_bytes, std::uint8_t flags,
                     Frame& frame) {
  const auto header = [flags](Filling filling, unsigned code) {
    return static_cast<std::uint8_t>(flags | static_cast<unsigned>(filling) << filling_shift |
                                     code << room_shift);
  };
  frame.room.clear();
  frame.payload_bits = frame.control_bits = 0;
  const std::size_t left = sending_ ? packet.bytes.size() - sent_ : 0;
  if (left == 0 && room_ == 0 && expected_bytes == 0) {
    frame.header = header(sending_ ? Filling::end : Filling::nothing, 0);
    sending_ = false;
    return;
  }

  const bool ends = left <= room_;
  std::size_t next = ends ? expected_bytes : left - room_;
  unsigned code = listed_code(next);
  // A spelled size takes room from the packet, which must not make it miss this frame.
  const std::size_t spelling = spelling_bytes(ends ? next : next + most_spelling_bytes);
  const bool worth_spelling = listed_rooms[code] < next || listed_rooms[code] > next + spelling;
  if (worth_spelling && spelling <= (ends ? room_ - left : room_)) {
    code = spelled_room;
    if (!ends) next += spelling;
    for (std::size_t i = 0; i < spelling; ++i) {
      frame.room.push_back(((next >> (7 * i)) & 0x7FU) | (i + 1 < spelling ? 0x80U : 0U));
    }
  } else {
    next = listed_rooms[code];
  }

  Filling filling = Filling::nothing;
  if (sending_) {
    const std::size_t end = sent_ + std::min<std::size_t>(left, room_ - frame.room.size());
    const auto part = std::span(packet.bytes).subspan(sent_, end - sent_);
    frame.room.insert(frame.room.end(), part.begin(), part.end());
    const auto carried = [&](std::int64_t start, std::int64_t kind_bits) {
      return bits_within(end, start, kind_bits) - bits_within(sent_, start, kind_bits);
    };
    frame.control_bits = carried(0, packet.control_bits);
    frame.payload_bits = carried(packet.control_bits, packet.payload_bits);
    filling = ends ? Filling::end : Filling::part;
    if (frame.room.size() < room_) {
      filling = Filling::padded_end;
      frame.room.push_back(padding_mark);
    }
    sending_ = !ends;
    sent_ = ends ? 0 : end;
  }
  frame.room.resize(room_);
  frame.header = header(filling, code);
  room_ = next;
}

void Deframer::absorb(std::uint8_t header, std::span<const std::uint8_t> room) {
  if (const unsigned code = header >> room_shift; code != spelled_room) {
    room_ = listed_rooms[code];
  } else {
    room_ = 0;
    bool goes_on = true;
    for (std::size_t i = 0; goes_on; ++i, room = room.subspan(1)) {
      if (room.empty() || i == most_spelling_bytes) throw DecodeError("a frame has no size");
      room_ |= std::uint64_t{room.front() & 0x7FU} << (7 * i);
      goes_on = (room.front() & 0x80U) != 0;
    }
  }

  const auto filling = static_cast<Filling>((header >> filling_shift) & 3U);
  if (filling == Filling::nothing) return;
  if (whole_ == packets_.size()) throw DecodeError("a neighbour is more than a packet ahead");
  if (filling == Filling::padded_end) {
    while (!room.empty() && room.back() == 0) room = room.first(room.size() - 1);
    if (room.empty() || room.back() != padding_mark) throw DecodeError("a frame has bad padding");
    room = room.first(room.size() - 1);
  }
  if (!room.empty()) packets_[whole_].insert(packets_[whole_].end(), room.begin(), room.end());
  if (filling != Filling::part) ++whole_;
}

void Deframer::take(Bytes& packet) {
  packet.clear();
  --whole_;
  if (!holds_bytes()) return;
  packet.swap(packets_[0]);
  packets_[0].swap(packets_[1]);
}

}  // namespace djist
