#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "djist/common/error.hpp"

namespace djist::fuzz {

/// Hands the bytes to `parse`. Refusing them is fine; any other exception is a finding.
template <class Parse>
int attempt(const std::uint8_t* data, std::size_t size, Parse parse) {
  try {
    parse(std::string_view(reinterpret_cast<const char*>(data), size));
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}

inline void require(bool condition) {
  if (!condition) std::abort();
}

}  // namespace djist::fuzz
