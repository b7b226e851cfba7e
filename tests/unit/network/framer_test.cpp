#include <gtest/gtest.h>

#include "djist/common/random.hpp"
#include "djist/network/graph_families.hpp"
#include "djist/network/local_transport.hpp"
#include "djist/network/radio_model.hpp"
#include "djist/network/topology.hpp"

namespace djist {
namespace {

/// Mostly short, sometimes long, and often ending like padding.
Packet random_packet(Random& random) {
  Packet packet;
  packet.bytes.resize(random.below(random.below(8) == 0 ? 20'000 : 12));
  for (auto& byte : packet.bytes) byte = 0x80 * random.below(2) + random.below(2);
  const auto bits = static_cast<std::uint64_t>(8 * packet.bytes.size());
  packet.control_bits = static_cast<std::int64_t>(random.below(bits + 1));
  packet.payload_bits = static_cast<std::int64_t>(random.below(bits - packet.control_bits + 1));
  return packet;
}

TEST(Framer, AnyPacketArrivesExactlyWithinThreeRoundsWhateverTheRoom) {
  Random random(6, Purpose::other);
  Framer framer;
  Deframer deframer;
  Frame frame;
  for (int turn = 0; turn < 2000; ++turn) {
    const Packet packet = random_packet(random);
    const std::size_t expected = random.below(turn % 5 == 0 ? 300 : 12);
    const std::size_t room = deframer.room();
    Traffic carried;
    framer.begin();
    while (framer.sending()) {
      framer.compose(packet, expected, turn % 4, frame);
      ASSERT_EQ(frame.room.size(), deframer.room());
      ASSERT_EQ(Frame::flags_of(frame.header), turn % 4);
      ASSERT_FALSE(deframer.has_packet());
      deframer.absorb(frame.header, frame.room);
      carried += Traffic::of_message(frame.payload_bits, frame.control_bits, frame.room.size());
      ASSERT_GE(carried.framing_bits(), 0);
    }
    ASSERT_LE(carried.messages, packet.bytes.size() <= room ? 1 : (room >= 3 ? 2 : 3));
    ASSERT_EQ(carried.payload_bits, packet.payload_bits);
    ASSERT_EQ(carried.control_bits, packet.control_bits);
    Bytes arrived;
    ASSERT_TRUE(deframer.has_packet());
    deframer.take(arrived);
    ASSERT_EQ(arrived, packet.bytes);
  }
}

TEST(Framer, NodesThatWaitKeepTheOrderOfSwapsAndFallInStepAgain) {
  const Topology topology(grid_graph(1, 6));
  const auto packet_of = [](int node, int swap) {
    Random random(swap, Purpose::other, node);
    return swap < 30 && random.below(6) == 0 ? random_packet(random) : Packet();
  };
  std::vector<Port> owned;
  std::vector<Port*> ports(6);
  owned.reserve(6);
  for (int v = 0; v < 6; ++v) ports[v] = &owned.emplace_back(v, topology.neighbours(v), 20'000, 0);
  LocalTransport transport(ports, {});
  std::vector<int> swaps(6);
  constexpr int rounds = 100;
  for (int round = 0; round < rounds; ++round) {
    for (Port& port : owned) {
      for (Port::Link& link : port.links) link.out = packet_of(port.node, swaps[port.node]);
    }
    transport.exchange(ports, round);
    for (const Port& port : owned) {
      if (port.waiting()) continue;
      for (const Port::Link& link : port.links) {
        ASSERT_EQ(link.in, packet_of(link.neighbour, swaps[port.node]).bytes);
      }
      ++swaps[port.node];
    }
  }
  EXPECT_GT(swaps[0], 40);
  EXPECT_LT(swaps[0], rounds - 5);
  EXPECT_EQ(swaps, std::vector(6, swaps[0]));
}

TEST(RadioModel, CountsLargestFramesAndEveryReceiver) {
  Traffic broadcast = Traffic::of_message(0, 0, 116);
  broadcast += Traffic::of_message(0, 0, 117);
  RadioTraffic traffic;
  traffic.add(broadcast, 4);
  const RadioModel model{.receive_nanojoules_per_bit = 100};
  EXPECT_EQ(model.bits_on_air(broadcast), 8 * 233 + 2 * 136);
  EXPECT_EQ(model.bits_sent(traffic), 8 * 233 + 3 * 136);
  EXPECT_DOUBLE_EQ(model.total_joules(traffic), (8 * 233 + 3 * 136) * (200 + 4 * 100) * 1e-9);
}

}  // namespace
}  // namespace djist
