#include "djist/network/codec.hpp"

#include <algorithm>
#include <bit>

#include "djist/common/error.hpp"
#include "network/bit_set.hpp"
#include "network/value_code.hpp"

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
      on_(compact_ ? bit_set::words_for(protocol.n) : 0,
          protocol.starts_full ? ~std::uint64_t{0} : 0),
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
  if (protocol_.most_values > 0) bits += 1 + most_value_bits(protocol_.most_values);
  return (bits + 7) / 8;
}

bool Codec::mark(const Indices& indices) {
  marked_.assign(bit_set::words_for(protocol_.n), 0);
  for (const Index i : indices) {
    std::uint64_t& word = marked_[i / bit_set::word_bits];
    if ((word & bit_set::bit_of(i)) != 0) return false;
    word |= bit_set::bit_of(i);
  }
  return true;
}

void Codec::check(const Message& message) {
  const auto outside = [this](Index i) { return i < 0 || i >= protocol_.n; };
  const auto too_wide = [this](std::uint64_t word) { return word >> protocol_.word_bits != 0; };
  if (std::ranges::any_of(message.indices, outside) ||
      std::ssize(message.indices) > std::max(protocol_.n, protocol_.longest_list) ||
      (protocol_.meaning == Protocol::Meaning::switches && !mark(message.indices)) ||
      std::ssize(message.values) > protocol_.most_values ||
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
  if (protocol_.most_values > 0) writer.write(message.values.empty() ? 0 : 1, 1);
  const std::int64_t framing_bits = writer.bits();
  for (const std::uint32_t word : message.words) writer.write(word, protocol_.word_bits);
  if (!message.values.empty()) write_values(message.values, protocol_.most_values, writer);
  if (!compact_) {
    // As in the paper, indices travel as 1 .. n. So zeros are padding, and no count is needed.
    for (const Index i : message.indices) writer.write(i + 1, index_bits_);
  } else if (!message.indices.empty()) {
    write_switches(static_cast<Index>(message.indices.size()), writer);
  }
  packet.payload_bits = writer.bits() - framing_bits;
}

void Codec::write_switches(Index count, BitWriter& writer) {
  ranks_[0].clear();
  ranks_[1].clear();
  Index on_before = 0;
  for (std::size_t word = 0; word < on_.size(); ++word) {
    const std::uint64_t on = on_[word];
    for (std::uint64_t rest = marked_[word]; rest != 0; rest &= rest - 1) {
      const int bit = std::countr_zero(rest);
      const Index rank = on_before + bit_set::count(on & (bit_set::bit_of(bit) - 1));
      const Index i = static_cast<Index>(word) * bit_set::word_bits + bit;
      const bool is_on = ((on >> bit) & 1U) != 0;
      ranks_[is_on ? 1 : 0].push_back(is_on ? rank : i - rank);
    }
    on_before += bit_set::count(on);
  }
  const OffRange range(count, on_count_, protocol_.n);
  writer.write_gamma(count);
  writer.write_below(static_cast<Index>(ranks_[1].size()) - range.least, range.choices);
  write_subset(ranks_[1], 0, on_count_, writer);
  write_subset(ranks_[0], 0, protocol_.n - on_count_, writer);
}

void Codec::commit(const Message& message) {
  if (!compact_) return;
  for (const Index i : message.indices) {
    std::uint64_t& word = on_[i / bit_set::word_bits];
    word ^= bit_set::bit_of(i);
    on_count_ += (word & bit_set::bit_of(i)) != 0 ? 1 : -1;
  }
}

void Codec::decode(std::span<const std::uint8_t> bytes, Message& message) {
  message.clear();
  BitReader reader(bytes);
  if (reader.finished()) return;
  const bool has_words = protocol_.word_count > 0 && reader.read(1) != 0;
  const bool has_values = protocol_.most_values > 0 && reader.read(1) != 0;
  for (Index i = 0; has_words && i < protocol_.word_count; ++i) {
    message.words.push_back(reader.read(protocol_.word_bits));
  }
  if (has_values) read_values(reader, protocol_.most_values, message.values);
  if (!compact_) {
    read_list(reader, message.indices);
    if (protocol_.meaning == Protocol::Meaning::switches && !mark(message.indices)) {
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

  // The last word's spare bits come after every rank of their kind, so none is ever chosen.
  Index before[2] = {0, 0};
  std::size_t next[2] = {0, 0};
  for (Index word = 0; std::ssize(switches) < count; ++word) {
    const Index on = bit_set::count(on_[word]);
    std::uint64_t chosen = 0;
    for (const int kind : {0, 1}) {
      const Indices& ranks = ranks_[kind];
      const std::uint64_t members = kind == 1 ? on_[word] : ~on_[word];
      const Index size = kind == 1 ? on : bit_set::word_bits - on;
      for (; next[kind] < ranks.size() && ranks[next[kind]] - before[kind] < size; ++next[kind]) {
        chosen |= bit_set::bit_of(bit_set::select(members, ranks[next[kind]] - before[kind]));
      }
      before[kind] += std::min(size, protocol_.n - before[kind]);
    }
    for (; chosen != 0; chosen &= chosen - 1) {
      switches.push_back(word * bit_set::word_bits + std::countr_zero(chosen));
    }
  }
}

void Codec::transfer(Archive& archive) {
  if (archive.format() >= 2) return archive(on_, on_count_);
  Indicator on;
  archive(on, on_count_);
  on_.assign(bit_set::words_for(static_cast<Index>(on.size())), 0);
  for (const Index i : indices_of(on)) on_[i / bit_set::word_bits] |= bit_set::bit_of(i);
}

}  // namespace djist
