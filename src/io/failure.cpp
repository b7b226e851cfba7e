#include "io/failure.hpp"

#include <cerrno>
#include <system_error>

namespace djist::io {

std::string system_reason() { return std::generic_category().message(errno); }

std::string shape_text(std::span<const std::int64_t> shape) {
  std::string result;
  for (const std::int64_t extent : shape) {
    result += (result.empty() ? "" : " x ") + std::to_string(extent);
  }
  return result.empty() ? "1" : result;
}

}  // namespace djist::io
