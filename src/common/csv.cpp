#include "djist/common/csv.hpp"

#include <cmath>
#include <cstdint>

#include "djist/common/wording.hpp"

namespace djist::csv {

std::string number(double value) {
  if (std::isnan(value)) return "";
  if (value == std::floor(value) && std::abs(value) < 0x1p53) {
    return std::to_string(static_cast<std::int64_t>(value));
  }
  return exact_text(value);
}

std::string defused(const std::string& text) {
  return text.find_first_of("=+-@\t\r") == 0 ? std::string("'").append(text) : text;
}

std::string line(const Row& fields) {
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

std::optional<Row> take_row(std::string_view& text) {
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
