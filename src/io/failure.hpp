#pragma once

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <istream>
#include <new>
#include <span>
#include <string>
#include <system_error>

#include "djist/common/error.hpp"
#include "djist/common/wording.hpp"

namespace djist::io {

/// What a parser throws. Parsers see bytes, not files: naming() adds the file.
class FormatError : public InputError {
 public:
  using InputError::InputError;
  FormatError(std::int64_t line, const std::string& cause)
      : InputError("line " + std::to_string(line) + ": " + cause) {}
};

/// Like require(), for a parser. The message is built even if the check holds.
inline void require_format(bool holds, const std::string& cause) {
  if (!holds) throw FormatError(cause);
}

/// Calls `action`, and turns what it finds wrong into a FileError about `file`.
template <class Action>
auto naming(const std::filesystem::path& file, Action action) {
  try {
    return action();
  } catch (const FormatError& error) {
    throw FileError(file.string(), error.what());
  } catch (const std::bad_alloc&) {
    throw FileError(file.string(), "there is not enough free memory to hold it");
  }
}

/// For a file that needs an optional library which this build lacks.
[[noreturn]] inline void fail_without_library(const std::string& library,
                                              const std::string& instead) {
  throw FormatError("this djist was built without " + library + ", which reads such files; " +
                    instead + ", or install " + library + " and build again");
}

/// False also where that cannot be told.
inline bool is_there(const std::filesystem::path& path) {
  std::error_code ignored;
  return exists(path, ignored);
}

/// The text of the current errno.
inline std::string system_reason() { return std::generic_category().message(errno); }

/// "3 x 4"
inline std::string shape_text(std::span<const std::int64_t> shape) {
  std::string result;
  for (const std::int64_t extent : shape) {
    result += (result.empty() ? "" : " x ") + std::to_string(extent);
  }
  return result.empty() ? "1" : result;
}

// docs/formats.md states these limits.

/// Rows or columns of an array. Positions in a signal are 32-bit.
constexpr std::int64_t largest_extent = 1'000'000'000;
/// Stored entries of a sparse matrix. Eigen's offsets are 32-bit.
constexpr std::int64_t most_entries = 2'000'000'000;
constexpr int most_nodes = 1'000'000;
constexpr std::int64_t longest_line_bytes = std::int64_t{1} << 30;
/// Deflate cannot shrink anything by more than this factor.
constexpr double best_compression = 1032;

/// The lowest memory limit of the groups in `groups`, a text like /proc/self/cgroup, and of all
/// groups above them; infinite if there is none.
double control_group_limit(std::istream& groups, const std::filesystem::path& mount);

// Both throw FormatError. Sizes are doubles so that products of a header's claims cannot overflow.

/// Refuses more than the machine, the control group or the address-space limit allows.
void require_memory(double bytes);
/// Refuses extents beyond the limit, and returns their product.
double checked_size(std::span<const std::int64_t> shape);

}  // namespace djist::io
