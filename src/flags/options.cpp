#include "flags/options.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/number_text.hpp"
#include "djist/common/error.hpp"

namespace djist::flags {

template <class Value>
Value parse_value(const std::string& option, const std::string& text) {
  [[maybe_unused]] const std::string bare = text.substr(text.starts_with('+') ? 1 : 0);
  if constexpr (std::is_same_v<Value, std::string>) {
    if (text.empty()) throw InputError(option + " is empty");
    return text;
  } else if constexpr (std::is_same_v<Value, double>) {
    if (const auto value = number_in<double>(bare); value && std::isfinite(*value)) return *value;
    throw InputError(option + " needs a number, such as 0.5 or 1e-3, not '" + text + "'");
  } else {
    using Limits = std::numeric_limits<Value>;
    if (const auto value = number_in<Value>(bare)) return *value;
    const double real = number_in<double>(bare).value_or(0.5);
    if (real == std::floor(real) && real >= std::max(-0x1p53, static_cast<double>(Limits::min())) &&
        real <= std::min(0x1p53, static_cast<double>(Limits::max()))) {
      return static_cast<Value>(real);
    }
    throw InputError(option + " needs a whole number" + (Limits::is_signed ? "" : " from 0") +
                     " up to " + std::to_string(Limits::max()) + ", not '" + text + "'");
  }
}

template int parse_value(const std::string&, const std::string&);
template std::int64_t parse_value(const std::string&, const std::string&);
template std::uint64_t parse_value(const std::string&, const std::string&);
template double parse_value(const std::string&, const std::string&);
template std::string parse_value(const std::string&, const std::string&);

ImageShape parse_image_shape(const std::string& text) {
  const std::size_t cross = text.find('x');
  if (cross != std::string::npos) {
    const ImageShape shape{parse_value<Index>("--shape", text.substr(0, cross)),
                           parse_value<Index>("--shape", text.substr(cross + 1))};
    if (shape.height >= 2 && shape.width >= 2 && shape.height <= 1'000'000'000 / shape.width)
      return shape;
  }
  throw InputError(
      "--shape must be like 64x48, with sides of at least 2 and at most 1,000,000,000 samples, not "
      "'" +
      text + "'");
}

std::optional<std::string> Options::first_given(const std::vector<std::string>& names) const {
  const auto found = std::ranges::find_if(names, [this](auto& name) { return given(name); });
  return found == names.end() ? std::nullopt : std::optional(*found);
}

void Options::refuse(const std::vector<std::string>& names, const std::string& why) const {
  if (const auto name = first_given(names)) throw InputError(*name + why);
}

}  // namespace djist::flags
