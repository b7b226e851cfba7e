#include "djist/network/codec.hpp"

#include <algorithm>
#include <bit>

#include "djist/common/error.hpp"

namespace djist {
namespace {

// Binary interpolative coding (Moffat and Stuiver) of ascending values in [low, high): the middle
// one within the range that the others leave it, then each half. Runs cost nothing.

void write_subset(std::span<const Index> values, Index low, Index high, BitWriter& writer) {
  if (values.empty()) return;
  const auto size = static_cast<Index>(values.size());
  const Index middle = size / 2;
  writer.write_below(values[middle] - low - middle, high - low - size + 1);
  write_subset(values.first(middle), low, values[middle], writer);
  write_subset(values.subspan(middle + 1), values[middle] + 1, high, writer);
}

void read_subset(std::span<Index> values, Index low, Index high, BitReader& reader) {
  if (values.empty()) return;
  const auto size = static_cast<Index>(values.size());
  const Index middle = size / 2;
  values[middle] = low + middle + static_cast<Index>(reader.read_below(high - low - size + 1));
  read_subset(values.first(middle), low, values[middle], reader);
  read_subset(values.subspan(middle + 1), values[middle] + 1, high, reader);
}

/// How many of `count` switches can turn an index off, when `on` of n are on.
struct OffRange {
  OffRange(Index count, Index on, Index n)
      : least(std::max(0, count - (n - on))), choices(std::min(count, on) - least + 1) {}

  Index least;
  Index choices;
};

}  // namespace

Coding parse_coding(const std::string& name) {
  if (name == "fixed") return Coding::fixed;
  if (name == "compact") return Coding::compact;
  throw InputError("unknown codec '" + name + "'; use fixed or compact");
}

std::string name_of(Coding coding) { return coding == Coding::fixed ? "fixed" : "compact"; }

Codec::Codec(const Protocol& protocol, Coding coding)
    : protocol_(protocol),
      compact_(coding == Coding::compact && protocol.meaning == Protocol::Meaning::switches),
      index_bits_(static_cast<int>(std::bit_width(static_cast<std::uint32_t>(protocol.n)))),
      on_(compact_ ? protocol.n : 0, protocol.starts_full ? 1 : 0),
      on_count_(protocol.starts_full ? protocol.n : 0) {}

std::size_t Codec::most_bytes() const {
  const std::size_t n = protocol_.n;
  const std::size_t width = index_bits_;
  // Interpolative coding takes at most 2.58 + log2(range / count) bits a value, so under 3 n in
  // all; the two counts take under 3 * width.
  std::size_t bits =
      compact_ ? 3 * n + 3 * width : width * std::max(protocol_.n, protocol_.longest_list);
  if (protocol_.word_count > 0) {
    bits += 1 + static_cast<std::size_t>(protocol_.word_count) * protocol_.word_bits;
  }
  return (bits + 7) / 8;
}

bool Codec::has_duplicates(const Indices& indices) {
  sorted_ = indices;
  std::sort(sorted_.begin(), sorted_.end());
  return std::adjacent_find(sorted_.begin(), sorted_.end()) != sorted_.end();
}

void Codec::check(const Message& message) {
  const auto outside = [this](Index i) { return i < 0 || i >= protocol_.n; };
  const auto too_wide = [this](std::uint64_t word) { return word >> protocol_.word_bits != 0; };
  if (std::ranges::any_of(message.indices, outside) ||
      std::ssize(message.indices) > std::max(protocol_.n, protocol_.longest_list) ||
      (protocol_.meaning == Protocol::Meaning::switches && has_duplicates(message.indices)) ||
      (!message.words.empty() && std::ssize(message.words) != protocol_.word_count) ||
      std::ranges::any_of(message.words, too_wide)) {
    throw std::logic_error("the algorithm sent a message that its protocol does not allow");
  }
}

void Codec::encode(const Message& message, Packet& packet) {
  packet.clear();
  if (message.empty()) return;
  check(message);
  BitWriter writer(packet.bytes);
  if (protocol_.word_count > 0) writer.write(message.words.empty() ? 0 : 1, 1);
  const std::int64_t framing_bits = writer.bits();
  for (const std::uint32_t word : message.words) writer.write(word, protocol_.word_bits);
  if (!compact_) {
    // As in the paper, indices travel as 1 .. n. So zeros are padding, and no count is needed.
    for (const Index i : message.indices) writer.write(i + 1, index_bits_);
  } else if (!message.indices.empty()) {
    write_switches(sorted_, writer);
  }
  packet.payload_bits = writer.bits() - framing_bits;
}

void Codec::write_switches(const Indices& switches, BitWriter& writer) {
  ranks_[0].clear();
  ranks_[1].clear();
  Index scanned = 0;
  Index on_before = 0;
  for (const Index i : switches) {
    for (; scanned < i; ++scanned) on_before += on_[scanned];
    ranks_[on_[i]].push_back(on_[i] != 0 ? on_before : i - on_before);
  }
  const auto count = static_cast<Index>(switches.size());
  const OffRange range(count, on_count_, protocol_.n);
  writer.write_gamma(count);
  writer.write_below(static_cast<Index>(ranks_[1].size()) - range.least, range.choices);
  write_subset(ranks_[1], 0, on_count_, writer);
  write_subset(ranks_[0], 0, protocol_.n - on_count_, writer);
}

void Codec::commit(const Message& message) {
  if (!compact_) return;
  for (const Index i : message.indices) {
    on_[i] ^= 1U;
    on_count_ += on_[i] != 0 ? 1 : -1;
  }
}

void Codec::decode(std::span<const std::uint8_t> bytes, Message& message) {
  message.clear();
  BitReader reader(bytes);
  if (reader.finished()) return;
  if (protocol_.word_count > 0 && reader.read(1) != 0) {
    for (Index i = 0; i < protocol_.word_count; ++i) {
      message.words.push_back(reader.read(protocol_.word_bits));
    }
  }
  if (!compact_) {
    read_list(reader, message.indices);
    if (protocol_.meaning == Protocol::Meaning::switches && has_duplicates(message.indices)) {
      throw DecodeError("a message switches one index twice");
    }
  } else if (!reader.finished()) {
    read_switches(reader, message.indices);
  }
  if (!reader.finished()) throw DecodeError("a message goes on past its end");
  commit(message);
}

void Codec::read_list(BitReader& reader, Indices& indices) const {
  while (!reader.finished() &&
         std::ssize(indices) < std::max(protocol_.n, protocol_.longest_list)) {
    const std::uint32_t value = reader.read(index_bits_);
    if (value == 0 || value > static_cast<std::uint32_t>(protocol_.n)) {
      throw DecodeError("a message holds an index outside the signal");
    }
    indices.push_back(static_cast<Index>(value - 1));
  }
}

void Codec::read_switches(BitReader& reader, Indices& switches) {
  const std::uint32_t claimed = reader.read_gamma();
  if (claimed > static_cast<std::uint32_t>(protocol_.n)) {
    throw DecodeError("a message holds more switches than the signal has entries");
  }
  const auto count = static_cast<Index>(claimed);
  const OffRange range(count, on_count_, protocol_.n);
  ranks_[1].resize(range.least + reader.read_below(range.choices));
  ranks_[0].resize(count - ranks_[1].size());
  read_subset(ranks_[1], 0, on_count_, reader);
  read_subset(ranks_[0], 0, protocol_.n - on_count_, reader);

  Index rank[2] = {0, 0};
  std::size_t next[2] = {0, 0};
  for (Index i = 0; std::ssize(switches) < count; ++i) {
    const std::uint8_t kind = on_[i];
    if (next[kind] < ranks_[kind].size() && ranks_[kind][next[kind]] == rank[kind]) {
      switches.push_back(i);
      ++next[kind];
    }
    ++rank[kind];
  }
}

}  // namespace djist
