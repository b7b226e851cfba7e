
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <string>

#include "djist/io/memory.hpp"
#include "io/failure.hpp"

namespace djist::io {
namespace {

std::string megabytes_text(double bytes) {
  return std::to_string(static_cast<std::int64_t>(std::min(bytes / 1e6, 1e18))) + " MB";
}

}  // namespace

double control_group_limit(std::istream& groups, const std::filesystem::path& mount) {
  double bytes = std::numeric_limits<double>::infinity();
  // Each line is NUMBER:CONTROLLERS:PATH; version 2 names no controllers.
  for (std::string number, controllers, path; std::getline(groups, number, ':') &&
                                              std::getline(groups, controllers, ':') &&
                                              std::getline(groups, path);) {
    if (!controllers.empty() && controllers != "memory") continue;
    const char* name = controllers.empty() ? "memory.max" : "memory.limit_in_bytes";
    for (auto group = std::filesystem::path(path).relative_path();; group = group.parent_path()) {
      double allowed = 0;
      if (std::ifstream(mount / controllers / group / name) >> allowed) {
        bytes = std::min(bytes, allowed);
      }
      if (group.empty()) break;
    }
  }
  return bytes;
}

double memory_limit_bytes() {
  static const double limit = [] {
    std::ifstream groups("/proc/self/cgroup");
    double bytes = std::min(
        static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)),
        control_group_limit(groups, "/sys/fs/cgroup"));
    rlimit address_space{};
    if (getrlimit(RLIMIT_AS, &address_space) == 0 && address_space.rlim_cur != RLIM_INFINITY) {
      bytes = std::min(bytes, static_cast<double>(address_space.rlim_cur));
    }
    return bytes;
  }();
  return limit;
}

std::int64_t peak_memory_bytes() {
  std::ifstream status("/proc/self/status");
  constexpr std::string_view label = "VmHWM:";
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(label)) return 1024 * std::strtoll(&line[label.size()], nullptr, 10);
  }
  return 0;
}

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
