#include "djist/network/port.hpp"

#include <algorithm>
#include <utility>

#include "djist/common/random.hpp"

namespace djist {

Port::Port(int own_node, std::span<const int> neighbours, std::size_t most_body_bytes,
           std::optional<std::size_t> first_room)
    : node(own_node), format(most_body_bytes), framed_(first_room.has_value()) {
  const std::size_t room = first_room.value_or(0);
  for (const int neighbour : neighbours) {
    links.push_back({.neighbour = neighbour,
                     .expected_bytes = room,
                     .framer = Framer(room),
                     .deframer = Deframer(room)});
  }
}

bool Port::in_flight() const {
  return std::ranges::any_of(
      links, [](const Link& link) { return link.framer.sending() || link.deframer.holds_bytes(); });
}

void Port::compose_frames() {
  const bool begins = !std::exchange(waiting_, true);
  for (Link& link : links) {
    if (begins) link.framer.begin();
    link.framer.compose(link.out, link.expected_bytes, flags_out, link.frame);
  }
  enter_broadcast();
}

void Port::collect(const Faults& faults, std::int64_t round) {
  for (const Link& link : links) {
    const bool whole = !link.framer.sending() && link.deframer.has_packet();
    if (!whole && !faults.silent(link.neighbour, round)) return;
  }
  waiting_ = false;
  for (Link& link : links) {
    if (!faults.silent(link.neighbour, round)) {
      link.deframer.take(link.in);
    } else {
      link.framer = Framer();
      link.deframer = Deframer();
    }
  }
  if (faults.any()) lose_bodies(faults, round);
}

void Port::enter_broadcast() {
  if (links.empty()) return;
  std::int64_t payload_bits = 0;
  std::int64_t control_bits = Frame::flag_bits;
  std::size_t bytes = framed_ ? Frame::header_bytes : format.bytes();
  const auto body = [this](const Link& link) -> const Bytes& {
    return framed_ ? link.frame.room : link.out.bytes;
  };
  for (auto link = links.begin(); link != links.end(); ++link) {
    const auto same = [&](const Link& earlier) { return body(earlier) == body(*link); };
    if (body(*link).empty() || std::any_of(links.begin(), link, same)) continue;
    payload_bits += framed_ ? link->frame.payload_bits : link->out.payload_bits;
    control_bits += framed_ ? link->frame.control_bits : link->out.control_bits;
    bytes += framed_ ? link->frame.room.size() : format.padded(link->out.bytes.size());
  }
  broadcast += Traffic::of_message(payload_bits, control_bits, bytes);
}

void Port::lose_bodies(const Faults& faults, std::int64_t round) {
  Random random(faults.seed, Purpose::loss, node);
  random.seek(round * links.size());
  for (Link& link : links) {
    if (random.uniform() < faults.loss || faults.silent(link.neighbour, round)) link.in.clear();
  }
}

Traffic Port::total() const {
  Traffic sum;
  for (const Link& link : links) sum += link.sent;
  return sum;
}

void Port::transfer(Archive& archive) {
  for (Link& link : links) archive(link.sent);
  archive(broadcast);
  // A run that began without frames goes on so, and ends with the ledger that it would have had.
  if (archive.format() < 2) framed_ = false;
  if (archive.format() >= 2) archive(framed_);
  if (!framed_) return;
  archive(waiting_);
  for (Link& link : links) archive(link.out, link.expected_bytes, link.framer, link.deframer);
}

}  // namespace djist
