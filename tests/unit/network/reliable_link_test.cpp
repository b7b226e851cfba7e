#include "djist/network/reliable_link.hpp"

#include <gtest/gtest.h>

#include "djist/common/random.hpp"

namespace djist {
namespace {

/// Every third message is empty.
Packet numbered_message(int number) {
  if (number % 3 == 0) return {};
  return {{static_cast<std::uint8_t>(number), 1}, 13, 0};
}

TEST(ReliableLink, DeliversEachMessageOnceInOrderAndCountsItAsPayloadOnce) {
  for (const double loss : {0.0, 0.1, 0.5, 0.8}) {
    Random random(1, Purpose::other);
    ReliableLink ends[2];
    int taken[2] = {};
    std::int64_t payload_bits = 0;
    std::int64_t repeated_bits = 0;
    for (ReliableLink& end : ends) end.push(numbered_message(0));
    int rounds = 0;
    for (; taken[1] < 300; ++rounds) {
      ASSERT_LT(rounds, 100'000);
      Packet packets[2];
      for (int side = 0; side < 2; ++side) ends[side].compose(packets[side]);
      payload_bits += packets[0].payload_bits;
      repeated_bits += packets[0].control_bits - 8;
      for (int side = 0; side < 2; ++side) {
        ends[side].hear(random.uniform() < loss ? Bytes() : packets[1 - side].bytes);
        // A node also waits for its other neighbours.
        if (!ends[side].has_next() || random.uniform() < loss) continue;
        const auto bytes = ends[side].take();
        ASSERT_EQ(Bytes(bytes.begin(), bytes.end()), numbered_message(taken[side]).bytes);
        ends[side].push(numbered_message(++taken[side]));
      }
    }
    EXPECT_EQ(payload_bits, 200 * 13) << loss;
    EXPECT_EQ(repeated_bits > 0, loss > 0);
    EXPECT_EQ(rounds > 300, loss > 0);
  }
}

}  // namespace
}  // namespace djist
