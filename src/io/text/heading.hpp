#pragma once

#include <cstdint>
#include <string_view>

namespace djist::io {

/// What the name of a table's column says about it.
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
/// "source", "to_id": the column holds one end of each edge.
bool names_an_edge_end(std::string_view name);

}  // namespace djist::io
