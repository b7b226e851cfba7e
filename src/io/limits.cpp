#include "io/limits.hpp"

#include <algorithm>
#include <string>

#include "djist/io/memory.hpp"
#include "io/failure.hpp"

namespace djist::io {
namespace {

std::string megabytes_text(double bytes) {
  return std::to_string(static_cast<std::int64_t>(std::min(bytes / 1e6, 1e18))) + " MB";
}

}  // namespace

void require_memory(double bytes) {
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  // A small machine, so that the fuzzer sees any allocation that is made without asking.
  const double available = 4e6;
#else
  const double available = memory_limit_bytes();
#endif
  if (bytes > available) {
    throw FormatError("it would take " + megabytes_text(bytes) + " of memory, and there are " +
                      megabytes_text(available));
  }
}

double checked_size(std::span<const std::int64_t> shape) {
  double size = 1;
  for (const std::int64_t extent : shape) {
    if (extent < 0 || extent > largest_extent) {
      throw FormatError("it claims the shape " + shape_text(shape) + ", but the limit is " +
                        std::to_string(largest_extent) + " along each axis");
    }
    size = std::min(size * static_cast<double>(extent), 1e100);
  }
  return size;
}

}  // namespace djist::io
