#pragma once  // Internal: not meant for new programs.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// RFC 4180, for tables that may be cut off while they are being written.

namespace djist::csv {

using Row = std::vector<std::string>;

/// The shortest text that reads back as `value`; whole numbers in full, and nothing for NaN.
std::string number(double value);
/// Puts an apostrophe before text that a spreadsheet would run as a formula.
std::string defused(const std::string& text);

/// The fields, quoted where they need it, and the line's end.
std::string line(const Row& fields);
/// Takes the first row off `text`; nothing if the text ends before the row does.
std::optional<Row> take_row(std::string_view& text);

}  // namespace djist::csv
