#pragma once

#include <charconv>
#include <concepts>

namespace djist {

/// std::from_chars, whose overload for doubles libc++ and GCC 10 lack. A number too small for a
/// double is 0, and one too large is infinite and out of range.
std::from_chars_result number_from_chars(const char* first, const char* last, double& value);

template <std::integral Integer>
std::from_chars_result number_from_chars(const char* first, const char* last, Integer& value) {
  return std::from_chars(first, last, value);
}

}  // namespace djist
