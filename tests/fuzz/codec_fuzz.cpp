#include <algorithm>
#include <cstdlib>

#include "djist/network/codec.hpp"

// The first three bytes choose the protocol. The rest are messages, each after its length. What
// decodes must encode again, within the stated bound, to bytes that decode alike.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace djist;
  if (size < 3) return 0;
  Protocol protocol{
      .n = 1 + data[0] + 256 * (data[1] % 4),
      .meaning = (data[2] & 1U) != 0 ? Protocol::Meaning::list : Protocol::Meaning::switches,
      .starts_full = (data[2] & 2U) != 0};
  if ((data[2] & 4U) != 0) {
    protocol.word_count = 1 + data[2] / 64;
    protocol.word_bits = 1 + data[1] / 8;
  }
  if ((data[2] & 16U) != 0) protocol.most_values = 1 + data[0];
  Codec decoder(protocol, (data[2] & 8U) != 0 ? Coding::compact : Coding::fixed);

  std::span<const std::uint8_t> rest(data + 3, size - 3);
  while (!rest.empty()) {
    const auto bytes = rest.subspan(1, std::min<std::size_t>(rest[0], rest.size() - 1));
    rest = rest.subspan(1 + bytes.size());
    Codec twin = decoder;
    Message message;
    try {
      decoder.decode(bytes, message);
    } catch (const DecodeError&) {
      return 0;
    }
    Packet packet;
    twin.encode(message, packet);
    Message again;
    twin.decode(packet.bytes, again);
    if (again.indices != message.indices || again.words != message.words ||
        again.values != message.values || packet.bytes.size() > twin.most_bytes()) {
      std::abort();
    }
  }
  return 0;
}
