#pragma once

#include <string>

#include "djist/common/message.hpp"
#include "djist/network/packet.hpp"

namespace djist {

enum class Coding : std::uint8_t {
  /// The paper's: floor(log2 n) + 1 bits an index.
  fixed,
  /// Switches as two subsets, of the indices that the receiver knows to be on and to be off.
  /// Lists stay fixed-width.
  compact
};

Coding parse_coding(const std::string& name);
std::string name_of(Coding coding);

/// Turns one sender's messages into bytes, or back. Each end of a link holds one, and the two
/// stay alike by seeing the same messages in the same order. docs/ledger.md gives the formats.
class Codec {
 public:
  Codec(const Protocol& protocol, Coding coding);

  /// No message encodes to more.
  std::size_t most_bytes() const;

  /// An empty message takes no bytes. Throws std::logic_error if it breaks the protocol.
  void encode(const Message& message, Packet& packet);
  /// To be called once `message` is really sent.
  void commit(const Message& message);
  /// Any number of zero bytes may follow the message. Throws DecodeError.
  void decode(std::span<const std::uint8_t> bytes, Message& message);

  void transfer(Archive& archive);

 private:
  void check(const Message& message);
  void write_switches(Index count, BitWriter& writer);
  void read_switches(BitReader& reader, Indices& switches);
  void read_list(BitReader& reader, Indices& indices) const;
  /// Makes `marked_` the set of these indices. Returns false if one comes twice.
  bool mark(const Indices& indices);

  Protocol protocol_;
  bool compact_;
  int index_bits_;
  /// The sender's support, for switches, at one bit an index.
  std::vector<std::uint64_t> on_;
  Index on_count_;
  std::vector<std::uint64_t> marked_;
  /// Each switch's rank among the indices that are off [0] or on [1].
  Indices ranks_[2];
};

}  // namespace djist
