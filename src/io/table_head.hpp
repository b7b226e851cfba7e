#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "io/cell.hpp"
#include "io/records.hpp"

namespace djist::io {

/// What stands above the numbers of a text table, and what a typical row of it looks like.
struct TableHead {
  /// How many records are titles and headers.
  std::int64_t skipped = 0;
  /// The kinds of a typical row's cells.
  std::vector<CellKind> kinds{};
  /// How many of that row's first cells are labels or empty.
  std::size_t labels = 0;
  /// Empty without a header. It may lack the names of the first columns.
  std::vector<std::string> names{};
};

/// Looks at the first records. Throws FormatError if none has numbers.
TableHead read_table_head(Records& records);

enum class Heading : std::uint8_t {
  other,
  /// "id", "sensor": the column names the rows.
  identifier,
  /// "index", "sample": the column counts the rows.
  counter,
  /// "time", "Timestamp (s)"
  time
};

Heading classify_heading(std::string_view name);

}  // namespace djist::io
