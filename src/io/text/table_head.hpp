#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "io/failure.hpp"
#include "io/text/cell.hpp"
#include "io/text/heading.hpp"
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

/// One of the first records, reduced to what tells a header from data.
struct HeadRow {
  std::vector<CellKind> kinds{};
  std::size_t labels = 0;
  /// Only of rows that may be headers, since a row of numbers can be very long.
  std::vector<std::string> cells{};
  std::string first_cell;
  std::int64_t line = 0;

  std::ptrdiff_t count(CellKind kind) const { return std::ranges::count(kinds, kind); }
};

inline HeadRow head_row(const Cells& cells, std::int64_t line) {
  HeadRow row{.first_cell = std::string(cells.front()), .line = line};
  for (const std::string_view cell : cells) row.kinds.push_back(classify_cell(cell));
  for (const CellKind kind : row.kinds) {
    if (kind != CellKind::empty && kind != CellKind::word && kind != CellKind::time) break;
    ++row.labels;
  }
  if (row.labels > 0 || row.count(CellKind::number) == 0) {
    row.cells.assign(cells.begin(), cells.end());
  }
  return row;
}

/// The last row of the commonest form among those with numbers.
inline const HeadRow& typical_row(const std::vector<HeadRow>& rows) {
  if (rows.empty()) throw FormatError("it holds no numbers: the file is empty, or all comments");
  std::map<std::pair<std::size_t, std::size_t>, int> counts;
  const HeadRow* typical = nullptr;
  int most = 0;
  for (const HeadRow& row : rows) {
    if (row.count(CellKind::number) + row.count(CellKind::missing) == 0) continue;
    const int count = ++counts[{row.kinds.size(), row.labels}];
    if (count >= most) {
      most = count;
      typical = &row;
    }
  }
  if (typical == nullptr) {
    throw FormatError(rows.back().line, excerpt(rows.back().cells.back()) +
                                            " is not a number, and no line above it has any");
  }
  return *typical;
}

/// Whether the cells after the labels are 0, 1, 2, ... or 1, 2, 3, ...
inline bool numbers_the_columns(const HeadRow& row) {
  const std::size_t count = row.cells.size() - row.labels;
  const std::size_t first = row.cells[row.labels] == "0" ? 0 : 1;
  for (std::size_t i = 0; i < count; ++i) {
    if (row.cells[row.labels + i] != std::to_string(first + i)) return false;
  }
  return count > 1 || first == 0;
}

/// For a row without numbers: whether it is a title, a header or a row of units, and not data.
inline bool is_text_heading(const HeadRow& row, const HeadRow& typical, bool below_header) {
  const bool like_data = typical.labels > 0 && row.kinds.front() == typical.kinds.front();
  const std::ptrdiff_t dashes = std::ranges::count(row.cells, "-");
  const std::ptrdiff_t words = row.count(CellKind::word) + row.count(CellKind::time);
  if (below_header) {
    if (like_data) return words == std::ssize(typical.kinds);
    return row.count(CellKind::missing) == dashes && (words > 0 || dashes > 1);
  }
  // "2024 readings" is a title, though it starts as a number does.
  if (row.kinds.size() == 1) return words > 0 || contains(row.cells.front(), " ");
  return words > 0 && (row.count(CellKind::missing) == 0 || row.labels > typical.labels);
}

/// Whether a row above the numbers is a title or a header. A row of data with a bad cell must not
/// pass for one, since it would be dropped without a word.
inline bool is_heading_row(const HeadRow& row, const HeadRow& typical, bool below_header) {
  const std::ptrdiff_t numbers = row.count(CellKind::number);
  if (numbers == 0) return is_text_heading(row, typical, below_header);
  if (row.labels == 0 || below_header) return false;
  const std::ptrdiff_t words = row.count(CellKind::word);
  const bool labelled_body = typical.labels > 0 && typical.kinds.front() != CellKind::empty;
  const bool new_form = row.kinds.front() != typical.kinds.front();
  if (row.kinds.size() != typical.kinds.size()) return words > (new_form ? 0 : 1);
  // "time,7,12,31", as where sensors have numbers for names.
  const std::string& corner = row.cells[row.labels - 1];
  if (classify_heading(corner) != Heading::other && (corner.size() > 1 || new_form)) return true;
  if (new_form && corner.empty() && labelled_body) return true;
  const bool whole = std::ranges::all_of(row.cells, [](const std::string& cell) {
    return !is_number_cell(cell) || is_bare_integer(cell);
  });
  return new_form && whole && (labelled_body || words > numbers || numbers_the_columns(row));
}

/// How likely the cells name the columns, as against being a title or a row of units.
inline int header_rank(const std::vector<std::string>& cells, const TableHead& head) {
  const std::size_t width = head.kinds.size();
  if (cells.size() + std::max<std::size_t>(head.labels, 1) < width) return 0;
  const bool has_axis = std::ranges::any_of(
      cells, [](const std::string& cell) { return classify_heading(cell) != Heading::other; });
  if (cells.size() != width) return 1;
  const bool distinct = std::set(cells.begin(), cells.end()).size() == cells.size();
  return 2 + (has_axis ? 2 : 0) + (distinct ? 1 : 0);
}

/// Whether the first row, after an empty corner, lists the first cells of the others: a square
/// table whose rows and columns have the same numbers for names.
inline bool heads_a_square(const std::vector<HeadRow>& rows) {
  const HeadRow& top = rows.front();
  if (rows.size() < 3 || !top.first_cell.empty() || top.cells.size() < rows.size()) return false;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (rows[i].first_cell != top.cells[i]) return false;
  }
  return true;
}

/// Calls `take` with the cell of each row below the head.
template <class Take>
void scan_column(Records& records, const TableHead& head, std::size_t column, const Take& take) {
  records.rewind();
  for (std::int64_t row = 0; records.next(); ++row) {
    if (row >= head.skipped && column < records.cells().size()) take(records.cells()[column]);
  }
}

/// Whole numbers that are distinct, or stand beside a column that is not whole.
inline bool holds_ids(Records& records, const TableHead& head, std::size_t column) {
  std::set<std::int64_t> ids;
  bool whole = true;
  bool distinct = true;
  scan_column(records, head, column, [&](std::string_view cell) {
    const auto id = parse_integer(cell);
    whole = whole && id;
    distinct = distinct && id && ids.insert(*id).second;
  });
  if (!whole) return false;
  if (distinct) return true;
  bool last_is_whole = true;
  scan_column(records, head, head.kinds.size() - 1,
              [&](std::string_view cell) { last_is_whole = last_is_whole && parse_integer(cell); });
  return !last_is_whole;
}

/// Values that go one way, but for a rare jump back as at midnight. Long logs may run backwards.
inline bool holds_times(Records& records, const TableHead& head, std::size_t column) {
  std::int64_t rises = 0;
  std::int64_t falls = 0;
  std::optional<double> latest;
  scan_column(records, head, column, [&](std::string_view cell) {
    const auto number = parse_number(cell, contains(cell, ",") ? ',' : '.');
    if (!number) return;
    const double time = number->value.real();
    rises += time > latest.value_or(time) ? 1 : 0;
    falls += time < latest.value_or(time) ? 1 : 0;
    latest = time;
  });
  return 10 * falls <= rises || (10 * rises <= falls && falls >= 5);
}

/// Whether each column of numbers that the names would have left out bears its name out.
inline bool values_fit_names(Records& records, const TableHead& head) {
  if (head.names.size() != head.kinds.size()) return true;
  for (std::size_t j = 0; j < head.names.size(); ++j) {
    if (head.kinds[j] != CellKind::number) continue;
    const Heading heading = classify_heading(head.names[j]);
    if (heading == Heading::identifier && j == head.labels) return holds_ids(records, head, j);
    if (heading == Heading::time && !holds_times(records, head, j)) return false;
  }
  return true;
}

/// Looks at the first records. Throws FormatError if none has numbers.
inline TableHead read_table_head(Records& records) {
  constexpr std::size_t most_rows = 200;
  constexpr std::size_t enough_cells = 100'000;
  std::vector<HeadRow> rows;
  std::string last_comment;
  records.rewind();
  records.on_comment([&](std::string_view comment) {
    if (rows.empty()) last_comment = comment;
  });
  // A logger may write many times before its first reading.
  const auto is_bare = [](const HeadRow& row) { return row.labels == row.kinds.size(); };
  for (std::size_t cells = 0;
       (rows.size() < most_rows || is_bare(rows.back())) && records.next();) {
    rows.push_back(head_row(records.cells(), records.line()));
    cells += records.cells().size();
    if (cells > enough_cells && rows.size() > 4) break;
  }
  records.on_comment({});

  const HeadRow& typical = typical_row(rows);
  TableHead head{.kinds = typical.kinds, .labels = typical.labels};
  int best_rank = 1;
  // Blanks also cut a title into cells, which may happen to be as many as the columns.
  const int header_seen = records.delimiter() == Records::blanks ? 4 : 2;
  for (const HeadRow& row : rows) {
    const bool below_header = best_rank >= header_seen && head.kinds.size() > 1;
    const bool heading =
        is_heading_row(row, typical, below_header) || (head.skipped == 0 && heads_a_square(rows));
    if (&row == &typical || !heading) break;
    ++head.skipped;
    if (const int rank = header_rank(row.cells, head); rank >= best_rank) {
      best_rank = rank;
      head.names = row.cells;
    }
  }
  // numpy.savetxt writes its header as a comment, and some loggers head their row numbers "#".
  Cells cells;
  const bool commented = head.skipped == 0 &&
                         split_cells(last_comment, records.delimiter(), cells) &&
                         cells.size() == head.kinds.size() &&
                         classify_heading(cells[cells.front().empty() ? 1 : 0]) != Heading::other;
  if (commented) head.names.assign(cells.begin(), cells.end());
  // "node 0 sensing matrix" above four columns is a title, and must not cost the first of them.
  if ((commented || records.delimiter() == Records::blanks) && !values_fit_names(records, head)) {
    head.names.clear();
  }
  return head;
}

/// Throws FormatError if a column of ids names several sensors, each in many rows.
inline void refuse_long_format(Records& records, const TableHead& head) {
  if (head.names.size() != head.kinds.size()) return;
  for (std::size_t j = 0; j < head.names.size(); ++j) {
    // A column "label" or "name" may say what went on at each time.
    if (classify_heading(head.names[j]) != Heading::identifier ||
        is_one_of(lowercase(head.names[j]), {"label", "name"})) {
      continue;
    }
    std::set<std::string> ids;
    std::size_t rows = 0;
    scan_column(records, head, j, [&](std::string_view cell) {
      ids.emplace(cell);
      ++rows;
    });
    if (ids.size() < 2 || 2 * ids.size() > rows) continue;
    throw FormatError("its column " + excerpt(head.names[j]) + " names " +
                      counted(std::ssize(ids), "sensor") +
                      " that share the other columns; pivot it to one column for each sensor, or "
                      "take its samples with --sensing samples");
  }
}

}  // namespace djist::io
