#include "io/log/table.hpp"

#include "djist/common/csv.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"
#include "io/text/table_head.hpp"

namespace djist::io {
namespace {

/// A logger that loses power leaves zero bytes, after a line that it may not have finished. No
/// encoding of text has so many in a row.
bool cut_out_zeros(std::string& bytes) {
  const std::string zeros(8, '\0');
  const std::size_t size = bytes.size();
  for (std::size_t at = 0; (at = bytes.find(zeros, at)) != std::string::npos;) {
    const std::size_t end = std::min(bytes.find_first_not_of('\0', at), bytes.size());
    at = bytes.find_last_of("\r\n", at) + 1;
    bytes.erase(at, end - at);
  }
  while (bytes.ends_with('\0') && bytes.find('\0') + zeros.size() > bytes.size()) bytes.pop_back();
  return bytes.size() < size;
}

}  // namespace

template <class Cells>
void TextTable::add_row(const Cells& cells, std::int64_t line) {
  lines.push_back(line);
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (column < cells.size()) text_ += cells[column];
    ends_.push_back(text_.size());
  }
}

TextTable TextTable::of_csv(std::string_view text) {
  TextTable table;
  table.names = csv::take_row(text).value_or(csv::Row());
  while (const auto row = csv::take_row(text)) table.add_row(*row, std::ssize(table.lines) + 2);
  return table;
}

std::optional<TextTable> TextTable::read(const std::filesystem::path& file) {
  if (!ArrayPath::parse(file).variable.empty()) return std::nullopt;
  FileSource whole(file);
  if (detect_format(whole, file) != ArrayFormat::text) return std::nullopt;
  whole.rewind();
  require_memory(4 * static_cast<double>(whole.size()));
  std::string bytes = whole.read(whole.size());
  TextTable table;
  if (cut_out_zeros(bytes))
    table.left_out.emplace_back("zero bytes, and any line that they cut off");
  MemorySource source(bytes);
  Records records(source);
  const TableHead head = read_table_head(records);
  table.delimiter = records.delimiter();
  table.has_header = !head.names.empty();
  table.names = head.names;
  // R leaves out the heading of its row names.
  table.names.insert(table.names.begin(),
                     head.kinds.size() - std::min(head.kinds.size(), head.names.size()), "");

  std::vector<std::vector<std::string>> above;
  const std::int64_t unended_line = bytes.ends_with('\n') ? 0 : std::ranges::count(bytes, '\n') + 1;
  std::int64_t repeats = 0;
  std::optional<FormatError> odd;
  for (records.rewind(); records.next();) {
    const Cells& cells = records.cells();
    // A first row whose readings are words is no row of units.
    const bool has_time = !above.empty() && cells.size() > 1 && head.kinds[0] == CellKind::time &&
                          classify_cell(cells[0]) == CellKind::time &&
                          std::ranges::count(above, head.names) > 0;
    if (table.rows() == 0 && std::ssize(above) < head.skipped && !has_time) {
      above.emplace_back(cells.begin(), cells.end());
      continue;
    }
    if (std::ranges::any_of(above, [&](auto& row) { return std::ranges::equal(row, cells); })) {
      ++repeats;
      continue;
    }
    if (odd) throw FormatError(*odd);
    // A row may leave out its last cells. But a last line that does so was cut off, or is no row.
    const bool is_short = cells.size() < table.names.size() && !records.ends_with_delimiter();
    if (cells.size() > table.names.size() ||
        (is_short && (table.delimiter == Records::blanks || records.line() == unended_line))) {
      odd.emplace(records.line(), "it has " + counted(std::ssize(cells), "cell") +
                                      ", starting with " + excerpt(cells.front()) +
                                      ", but other rows have " +
                                      std::to_string(table.names.size()));
      continue;
    }
    // pandas writes a row in which all is missing as ",,".
    for (std::int64_t i = 0; i < records.empty_rows_above(); ++i)
      table.add_row(Cells(), records.line());
    table.add_row(cells, records.line());
  }
  if (repeats > 0) table.left_out.push_back(counted(repeats, "repeated header line"));
  if (odd) table.left_out.push_back("the last line (" + std::string(odd->what()) + ")");
  return table;
}

}  // namespace djist::io
