#pragma once  // Internal: not meant for new programs.

#include <string>
#include <string_view>

#include "djist/common/archive.hpp"

namespace djist {

/// Anything that an Archive takes, as bytes for a file or a Communicator.
template <class Value>
std::string pack(Value value) {
  Archive archive;
  archive(value);
  return {archive.bytes().begin(), archive.bytes().end()};
}

template <class Value>
Value unpack(std::string_view bytes) {
  Archive archive({reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()});
  Value value{};
  archive(value);
  return value;
}

}  // namespace djist
