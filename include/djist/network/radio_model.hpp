#pragma once

#include <cstdint>

#include "djist/network/ledger.hpp"

namespace djist {

/// What the radios of a network would send and hear, if one transmission reached all neighbours.
struct RadioTraffic {
  Traffic sent;
  /// Once for each neighbour.
  std::int64_t heard_bits = 0;
  std::int64_t heard_frames = 0;

  void add(const Traffic& broadcast, std::int64_t neighbours) {
    sent += broadcast;
    heard_bits += neighbours * broadcast.total_bits;
    heard_frames += neighbours * broadcast.radio_frames;
  }
};

/// The assumptions of the radio model. docs/ledger.md describes it.
struct RadioModel {
  std::int64_t packet_overhead_bits = 136;
  double nanojoules_per_bit = 200;
  double receive_nanojoules_per_bit = 200;

  /// Sending alone, with packets of any length.
  std::int64_t bits_on_air(const Traffic& broadcast) const {
    return broadcast.total_bits + broadcast.messages * packet_overhead_bits;
  }
  double joules(const Traffic& broadcast) const {
    return static_cast<double>(bits_on_air(broadcast)) * nanojoules_per_bit * 1e-9;
  }

  // In the frames of IEEE 802.15.4, each with the overhead of a packet.
  std::int64_t bits_sent(const RadioTraffic& traffic) const {
    return traffic.sent.total_bits + traffic.sent.radio_frames * packet_overhead_bits;
  }
  std::int64_t bits_received(const RadioTraffic& traffic) const {
    return traffic.heard_bits + traffic.heard_frames * packet_overhead_bits;
  }
  double send_joules(const RadioTraffic& traffic) const {
    return static_cast<double>(bits_sent(traffic)) * nanojoules_per_bit * 1e-9;
  }
  double receive_joules(const RadioTraffic& traffic) const {
    return static_cast<double>(bits_received(traffic)) * receive_nanojoules_per_bit * 1e-9;
  }
  double total_joules(const RadioTraffic& traffic) const {
    return send_joules(traffic) + receive_joules(traffic);
  }
};

}  // namespace djist
