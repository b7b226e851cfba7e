#include "common/number_text.hpp"

#include <fast_float/fast_float.h>

#include <cmath>

namespace djist {

std::from_chars_result number_from_chars(const char* first, const char* last, double& value) {
  const auto [end, error] = fast_float::from_chars(first, last, value);
  if (error == std::errc::invalid_argument) return {first, error};
  // Versions of fast_float differ in what they call out of range.
  const bool spelled_out = end[-1] > '9';
  return {end, std::isinf(value) && !spelled_out ? std::errc::result_out_of_range : std::errc{}};
}

}  // namespace djist
