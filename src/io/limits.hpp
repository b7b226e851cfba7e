#pragma once

#include <cstdint>
#include <filesystem>
#include <istream>
#include <span>

namespace djist::io {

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
