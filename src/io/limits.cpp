#include "io/limits.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

#include "io/failure.hpp"

namespace djist::io {
namespace {

double find_memory_bytes() {
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  // A small machine, so that the fuzzer sees any allocation that is made without asking.
  return 4e6;
#else
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  for (const char* file :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    std::uint64_t allowed = 0;
    if (std::ifstream(file) >> allowed) bytes = std::min(bytes, static_cast<double>(allowed));
  }
  return bytes;
#endif
}

std::string megabytes_text(double bytes) {
  return std::to_string(static_cast<std::int64_t>(std::min(bytes / 1e6, 1e18))) + " MB";
}

}  // namespace

void require_memory(double bytes) {
  static const double available = find_memory_bytes();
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
