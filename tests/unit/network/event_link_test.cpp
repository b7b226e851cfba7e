#include "network/event_link.hpp"

#include <gtest/gtest.h>

#include <array>

#include "djist/common/random.hpp"

namespace djist {
namespace {

/// Two ends of a link, and an outside count of the bytes between them.
struct LinkedPair {
  explicit LinkedPair(double chance)
      : ends{EventLink(0, 200, chance < 1), EventLink(0, 200, chance < 1)}, delivery(chance) {}

  void step(Random& random) {
    now += 1;
    for (const int from : {0, 1}) {
      EventLink& other = ends[1 - from];
      ends[from].check_clock(now);
      while (ends[from].has_frame()) {
        Bytes frame;
        Traffic broadcast;
        ends[from].send(now, {3, 10, 5}, frame, broadcast);
        ASSERT_EQ(frame.size(), other.frame_bytes());
        bytes += std::ssize(frame);
        other.absorb(frame, random.uniform() < delivery, now + 5 * random.uniform());
      }
      while (auto letter = other.take(now, true)) heard[1 - from].push_back(*std::move(letter));
    }
  }

  std::array<EventLink, 2> ends;
  std::array<std::vector<Letter>, 2> heard;
  double delivery;
  double now = 0;
  std::int64_t bytes = 0;
};

TEST(EventLink, LettersArriveOnceAndInOrderAndThenTheLinkIsQuiet) {
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    Random random(seed, Purpose::other);
    LinkedPair pair(std::array{1.0, 0.8, 0.4}[seed % 3]);
    std::array<std::vector<Bytes>, 2> told;
    std::int64_t payload = 0;
    for (int letter = 0; letter < 30; ++letter) {
      const auto from = random.bits() % 2;
      Bytes bytes(1 + random.bits() % (letter % 5 == 0 ? 200 : 6));
      for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(random.bits());
      told[from].push_back(bytes);
      payload += 8 * std::ssize(bytes);
      pair.ends[from].queue({Letter::Kind::news, {bytes, 8 * std::ssize(bytes), 0}});
      pair.step(random);
    }
    for (int step = 0; step < 4000; ++step) pair.step(random);
    const std::int64_t at_rest = pair.bytes;
    for (int step = 0; step < 100; ++step) pair.step(random);
    EXPECT_EQ(pair.bytes, at_rest);
    for (const int from : {0, 1}) {
      std::vector<Bytes> heard;
      for (const Letter& letter : pair.heard[1 - from]) heard.push_back(letter.packet.bytes);
      EXPECT_EQ(heard, told[from]) << seed;
    }
    EXPECT_EQ(pair.ends[0].sent.total_bits + pair.ends[1].sent.total_bits, 8 * pair.bytes);
    EXPECT_EQ(pair.ends[0].sent.payload_bits + pair.ends[1].sent.payload_bits, payload);
  }
}

TEST(EventLink, OnlyAClosingCrossesADeadLink) {
  Random random(0, Purpose::other);
  LinkedPair pair(0);
  pair.ends[0].queue({Letter::Kind::news, {{0xFF}, 8, 0}});
  for (int step = 0; step < 50; ++step) pair.step(random);
  EXPECT_TRUE(pair.heard[1].empty());
  EXPECT_GT(pair.ends[0].tries(), 5);
  for (EventLink& end : pair.ends) end.close(Closing::abandoned);
  for (int step = 0; step < 10; ++step) pair.step(random);
  ASSERT_EQ(pair.heard[1].size(), 1);
  EXPECT_EQ(pair.heard[1][0].closing, Closing::abandoned);
  EXPECT_TRUE(pair.ends[0].has_ended() && pair.ends[1].has_ended());
  EXPECT_EQ(pair.ends[1].frame_bytes(), 0);
}

}  // namespace
}  // namespace djist
