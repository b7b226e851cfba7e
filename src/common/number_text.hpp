#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace djist {

/// std::from_chars, whose overload for doubles libc++ and GCC 10 lack. A number too small for a
/// double is 0, and one too large is infinite and out of range.
std::from_chars_result number_from_chars(const char* first, const char* last, double& value);

/// The number that is all of `text`, if it is one.
template <class Number>
std::optional<Number> number_in(std::string_view text) {
  Number value{};
  const char* const last = text.data() + text.size();
  std::from_chars_result read{};
  if constexpr (std::is_integral_v<Number>) {
    read = std::from_chars(text.data(), last, value);
  } else {
    read = number_from_chars(text.data(), last, value);
  }
  return read.ec == std::errc() && read.ptr == last ? std::optional(value) : std::nullopt;
}

}  // namespace djist
