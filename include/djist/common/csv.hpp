#pragma once  // Internal: not meant for new programs.

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "djist/common/wording.hpp"

// RFC 4180, for tables that may be cut off while they are being written.

namespace djist::csv {

using Row = std::vector<std::string>;

/// The shortest text that reads back as `value`; whole numbers in full, and nothing for NaN.
inline std::string number(double value) {
  if (std::isnan(value)) return "";
  if (value == std::floor(value) && std::abs(value) < 0x1p53) {
    return std::to_string(static_cast<std::int64_t>(value));
  }
  return exact_text(value);
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
inline std::string defused(const std::string& text) {
  return text.find_first_of("=+-@\t\r") == 0 ? std::string("'").append(text) : text;
}

/// The fields, quoted where they need it, and the line's end.
inline std::string line(const Row& fields) {
  std::string text;
  for (const std::string& field : fields) {
    if (&field != fields.data()) text += ',';
    // Some spreadsheets also split at semicolons and tabs.
    if (field.find_first_of(",\"\r\n;\t '") == std::string::npos) {
      text += field;
      continue;
    }
    text += '"';
    for (const char letter : field) text.append(letter == '"' ? 2 : 1, letter);
    text += '"';
  }
  return text + "\r\n";
}

/// Takes the first row off `text`; nothing if the text ends before the row does.
inline std::optional<Row> take_row(std::string_view& text) {
  Row row(1);
  bool quoted = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (quoted && text.substr(at).starts_with("\"\"")) {
      row.back() += text[at++];
    } else if (letter == '"') {
      quoted = !quoted;
    } else if (!quoted && letter == '\n') {
      text.remove_prefix(at + 1);
      return row;
    } else if (!quoted && letter == ',') {
      row.emplace_back();
    } else if (quoted || letter != '\r') {
      row.back() += letter;
    }
  }
  return std::nullopt;
}

}  // namespace djist::csv
