#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <map>

#include "djist/common/random.hpp"
#include "djist/network/codec.hpp"

namespace djist {
namespace {

using Values = std::vector<std::int32_t>;

double payload_of(const Values& values) {
  Codec codec({.n = 1, .most_values = static_cast<Index>(values.size())}, Coding::compact);
  Packet packet;
  codec.encode({.indices = {}, .words = {}, .values = values}, packet);
  return static_cast<double>(packet.payload_bits);
}

double empirical_entropy(const Values& values) {
  std::map<std::int32_t, double> counts;
  for (const std::int32_t value : values) ++counts[value];
  double bits = 0;
  for (const auto& [value, count] : counts) {
    bits -= count * std::log2(count / static_cast<double>(values.size()));
  }
  return bits;
}

TEST(Values, SurviveBesideSwitchesListsAndWords) {
  Random random(4, Purpose::other);
  for (int trial = 0; trial < 600; ++trial) {
    const Protocol protocol{
        .n = static_cast<Index>(1 + random.below(200)),
        .meaning = trial % 3 == 0 ? Protocol::Meaning::list : Protocol::Meaning::switches,
        .word_count = trial % 5 == 0 ? 1 : 0,
        .word_bits = 5,
        .most_values = static_cast<Index>(1 + random.below(60))};
    Codec sender(protocol, trial % 2 == 0 ? Coding::compact : Coding::fixed);
    Codec receiver = sender;
    for (int turn = 0; turn < 4; ++turn) {
      Message sent{random.subset(protocol.n, turn % 2 == 0 ? 0 : 1 + protocol.n / 7), {}};
      if (protocol.word_count > 0 && turn < 2) sent.words = {17};
      sent.values.resize(random.below(protocol.most_values + 1));
      const std::uint64_t least_shift = random.below(32);
      for (std::int32_t& value : sent.values) {
        value = static_cast<std::int32_t>(random.below(std::uint64_t{1} << 32U)) >>
                (least_shift + random.below(32 - least_shift));
      }
      if (trial % 7 == 0 && sent.values.size() > 1) {
        sent.values.front() = std::numeric_limits<std::int32_t>::min();
        sent.values.back() = std::numeric_limits<std::int32_t>::max();
      }
      Packet packet;
      sender.encode(sent, packet);
      sender.commit(sent);
      ASSERT_LE(packet.bytes.size(), sender.most_bytes());
      packet.bytes.resize(packet.bytes.size() + random.below(3));
      Message received;
      receiver.decode(packet.bytes, received);
      ASSERT_EQ(received.values, sent.values);
      ASSERT_EQ(received.indices, sent.indices);
      ASSERT_EQ(received.words, sent.words);
    }
  }
}

TEST(Values, CostAboutTheirEntropyAtAnyScale) {
  Random random(5, Purpose::other);
  for (const double deviation : {0.2, 0.5, 1.0, 3.0, 10.0, 40.0}) {
    Values values(5000);
    for (std::int32_t& value : values) {
      value = static_cast<std::int32_t>(std::lround(deviation * random.normal()));
    }
    EXPECT_LT(payload_of(values), 1.03 * empirical_entropy(values) + 40) << deviation;
  }
}

TEST(Values, RunsOfZerosCostLittle) {
  Values values(100'000);
  EXPECT_LT(payload_of(values), 40);
  std::fill_n(values.begin() + 500, 20, -1);
  EXPECT_LT(payload_of(values), 100);
}

TEST(Values, MoreThanTheProtocolAllowsAreRefused) {
  Packet packet;
  const Message three{.indices = {}, .words = {}, .values = {1, 2, 3}};
  EXPECT_THROW(Codec({.n = 1}, Coding::fixed).encode(three, packet), std::logic_error);
  Codec({.n = 1, .most_values = 3}, Coding::fixed).encode(three, packet);
  Message received;
  EXPECT_THROW(Codec({.n = 1, .most_values = 2}, Coding::fixed).decode(packet.bytes, received),
               DecodeError);
}

}  // namespace
}  // namespace djist
