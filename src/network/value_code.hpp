#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "djist/network/bits.hpp"

namespace djist {

// The entropy code of Message::values. It learns their distribution within each message and keeps
// no state between messages. docs/ledger.md gives the format.

/// Writes from 1 to `most` values. Any bits may follow them.
void write_values(std::span<const std::int32_t> values, std::uint32_t most, BitWriter& writer);
/// Throws DecodeError.
void read_values(BitReader& reader, std::uint32_t most, std::vector<std::int32_t>& values);
/// No list of up to `most` values takes more.
std::size_t most_value_bits(std::uint32_t most);

}  // namespace djist
