#include "djist/network/port.hpp"

#include <algorithm>

#include "djist/common/random.hpp"

namespace djist {

Port::Port(int own_node, std::span<const int> neighbours, std::size_t most_body_bytes)
    : node(own_node), format(most_body_bytes) {
  for (const int neighbour : neighbours) links.push_back({neighbour});
}

void Port::enter_broadcast() {
  if (links.empty()) return;
  broadcast += {0, HeaderFormat::flag_bits, static_cast<std::int64_t>(8 * format.bytes()), 1};
  for (auto link = links.begin(); link != links.end(); ++link) {
    const Packet& out = link->out;
    if (out.bytes.empty()) continue;
    const auto same = [&](const Link& earlier) { return earlier.out.bytes == out.bytes; };
    if (std::any_of(links.begin(), link, same)) continue;
    broadcast += {out.payload_bits, out.control_bits,
                  static_cast<std::int64_t>(8 * format.padded(out.bytes.size())), 0};
  }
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
}

}  // namespace djist
