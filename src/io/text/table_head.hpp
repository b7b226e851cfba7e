#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "io/text/cell.hpp"
#include "io/text/records.hpp"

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

/// Throws FormatError if a column of ids names several sensors, each in many rows.
void refuse_long_format(Records& records, const TableHead& head);

}  // namespace djist::io
