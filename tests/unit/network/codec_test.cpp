#include "djist/network/codec.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "djist/common/random.hpp"
#include "djist/network/header.hpp"

namespace djist {
namespace {

Packet encoded(Codec& codec, const Message& message) {
  Packet packet;
  codec.encode(message, packet);
  codec.commit(message);
  return packet;
}

TEST(Codec, FixedWidthIsThePapersLayout) {
  Codec codec({.n = 100}, Coding::fixed);
  const Packet packet = encoded(codec, {{0, 99, 4}, {}});
  // 1, 100 and 5 in seven bits each: 0000001 1100100 0000101, then padding.
  EXPECT_EQ(packet.bytes, (Bytes{0b00000011, 0b10010000, 0b00101000}));
  EXPECT_EQ(packet.payload_bits, 21);
}

TEST(Codec, FixedWidthIsFloorOfLogPlusOne) {
  for (const Index n : {1, 2, 3, 127, 128, 129, 512, 65'536}) {
    Codec codec({.n = n}, Coding::fixed);
    EXPECT_EQ(encoded(codec, {{n - 1}, {}}).payload_bits, std::floor(std::log2(n)) + 1) << n;
  }
}

TEST(Codec, StreamsOfMessagesSurviveBothCodings) {
  Random random(1, Purpose::other);
  for (int trial = 0; trial < 400; ++trial) {
    Protocol protocol{.n = static_cast<Index>(1 + random.below(trial % 4 == 0 ? 700 : 20)),
                      .starts_full = trial % 3 == 0};
    if (trial % 5 == 0) {
      protocol.word_count = 3;
      protocol.word_bits = static_cast<int>(1 + random.below(32));
    }
    Codec sender(protocol, trial % 2 == 0 ? Coding::compact : Coding::fixed);
    Codec receiver = sender;
    for (int turn = 0; turn < 8; ++turn) {
      Message sent{random.subset(protocol.n, static_cast<Index>(random.below(protocol.n + 1))), {}};
      for (Index word = 0; word < protocol.word_count && turn % 2 == 0; ++word) {
        sent.words.push_back(random.below(std::uint64_t{1} << protocol.word_bits));
      }
      Packet packet = encoded(sender, sent);
      ASSERT_LE(packet.bytes.size(), sender.most_bytes());
      ASSERT_LE(packet.payload_bits, 8 * std::ssize(packet.bytes));
      ASSERT_GE(packet.payload_bits + 8, 8 * std::ssize(packet.bytes));
      packet.bytes.resize(packet.bytes.size() + random.below(3));
      Message received;
      receiver.decode(packet.bytes, received);
      ASSERT_EQ(received.indices, sent.indices);
      ASSERT_EQ(received.words, sent.words);
    }
  }
}

TEST(Codec, ListsKeepTheirOrderAndRepeats) {
  Codec codec({.n = 3, .meaning = Protocol::Meaning::list, .longest_list = 5}, Coding::compact);
  const Message sent{{2, 0, 2, 2, 1}, {}};
  Message received;
  codec.decode(encoded(codec, sent).bytes, received);
  EXPECT_EQ(received.indices, sent.indices);
}

TEST(Codec, CompactComesNearTheEntropyOfTheSet) {
  Random random(2, Purpose::other);
  for (const Index count : {10, 100, 500, 990}) {
    Codec codec({.n = 1000}, Coding::compact);
    const double entropy =
        (std::lgamma(1001) - std::lgamma(count + 1) - std::lgamma(1001 - count)) / std::log(2);
    EXPECT_LT(encoded(codec, {random.subset(1000, count), {}}).payload_bits, 1.2 * entropy + 30);
  }
}

TEST(Codec, CompactUsesWhatTheReceiverKnows) {
  Codec codec({.n = 100'000}, Coding::compact);
  encoded(codec, {{5, 70'000, 80'000, 99'999}, {}});
  // The count, its direction, and one of four.
  EXPECT_EQ(encoded(codec, {{70'000}, {}}).payload_bits, 1 + 1 + 2);
}

TEST(Codec, RefusesToSendWhatTheProtocolForbids) {
  Codec codec({.n = 10}, Coding::fixed);
  for (const Message& bad :
       {Message{{10}, {}}, Message{{-1}, {}}, Message{{3, 3}, {}}, Message{{}, {1}}}) {
    EXPECT_THROW(encoded(codec, bad), std::logic_error);
  }
}

TEST(Codec, RandomBytesDecodeToAValidMessageOrAnError) {
  Random random(3, Purpose::other);
  int accepted = 0;
  int refused = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    Codec codec({.n = 50, .starts_full = trial % 4 < 2},
                trial % 2 == 0 ? Coding::compact : Coding::fixed);
    Bytes bytes(1 + random.below(4));
    for (auto& byte : bytes) byte = random.below(256);
    Message message;
    try {
      codec.decode(bytes, message);
      ++accepted;
      ASSERT_TRUE(std::ranges::all_of(message.indices, [](Index i) { return i >= 0 && i < 50; }));
    } catch (const DecodeError&) {
      ++refused;
    }
  }
  EXPECT_GT(accepted, 100);
  EXPECT_GT(refused, 100);
}

TEST(HeaderFormat, CarriesEveryLengthAndFlag) {
  for (const std::size_t most : {1, 62, 63, 64, 255, 256, 16'383, 65'535, 65'536}) {
    const HeaderFormat format(most);
    for (std::size_t size = 0; size <= most; size += 1 + size / 100) {
      Bytes bytes(format.bytes());
      const auto flags = static_cast<std::uint8_t>(size % 4);
      format.write({flags, format.padded(size)}, bytes.data());
      const auto header = format.read(bytes.data());
      ASSERT_EQ(header.flags, flags);
      ASSERT_EQ(header.body_bytes, format.padded(size));
      ASSERT_TRUE(header.body_bytes == size || (size >= 63 && header.body_bytes == most));
    }
  }
}

}  // namespace
}  // namespace djist
