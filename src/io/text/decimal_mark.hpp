#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "io/array/array.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"
#include "io/text/records.hpp"

namespace djist::io {

/// Finds whether a file's decimal mark is the point or the comma, from all its numbers.
class DecimalMark {
 public:
  /// The number under whichever mark makes it one.
  std::optional<Number> observe(std::string_view cell, std::int64_t line) {
    const std::optional<Number> with_point = parse_number(cell, '.');
    const bool has_comma = contains(cell, ",");
    const bool has_point = contains(cell, ".");
    // The common case, which must be fast: nothing new can be learnt.
    if (!has_comma && (!has_point || (with_point && point_.certain))) return with_point;

    const std::optional<Number> with_comma = parse_number(cell, ',');
    if (with_point && with_comma) {
      (has_comma ? comma_ : point_).doubtful.note(cell, line);
    } else if (with_point || with_comma) {
      Evidence& evidence = with_point ? point_ : comma_;
      evidence.certain.note(cell, line);
      evidence.groups = evidence.groups || (with_point ? has_comma : has_point);
    }
    return with_point ? with_point : with_comma;
  }

  /// Throws FormatError if the file mixes the two, or could mean either.
  char decide(char delimiter) const {
    if (point_.certain && comma_.certain) {
      throw FormatError(comma_.certain.line, excerpt(comma_.certain.cell) +
                                                 " has a decimal comma, but line " +
                                                 std::to_string(point_.certain.line) + " has " +
                                                 excerpt(point_.certain.cell) + "; use one mark");
    }
    const bool comma = comma_.certain || (!point_.certain && comma_.doubtful && delimiter == ';');
    const Witness& grouped = comma ? point_.doubtful : comma_.doubtful;
    const bool grouping_known =
        comma ? comma_.groups : point_.groups || (point_.certain && delimiter == ',');
    if (grouped && !grouping_known) {
      throw FormatError(grouped.line, excerpt(grouped.cell) +
                                          " is ambiguous: its mark may be decimal or may group "
                                          "thousands; save with decimal points and no grouping");
    }
    return comma ? ',' : '.';
  }

 private:
  struct Witness {
    std::string cell;
    std::int64_t line = 0;

    void note(std::string_view text, std::int64_t at) {
      if (line > 0) return;
      cell = text;
      line = at;
    }
    explicit operator bool() const { return line > 0; }
  };
  struct Evidence {
    /// A number that needs this decimal mark, such as 0.5.
    Witness certain;
    /// One in which this mark may group thousands instead, such as 1.234.
    Witness doubtful;
    /// Whether a certain one groups thousands with the other mark, as 1,234.5 does.
    bool groups = false;
  };

  Evidence point_;
  Evidence comma_;
};

/// Whether a file that commas seem to cut into two columns is one column with decimal commas.
/// Throws FormatError if that cannot be told.
inline bool is_decimal_comma_column(Records& records, const Wanted& wanted) {
  if (wanted.kind == Wanted::Kind::table || wanted.kind == Wanted::Kind::mask) return false;
  if (records.delimiter() != ',') return false;
  std::int64_t rows = 0;
  std::int64_t first = 0;
  bool counting = true;
  bool certain = false;
  bool two_names = false;
  std::string long_fraction;
  for (records.rewind(); records.next();) {
    const Cells& cells = records.cells();
    if (rows == 0 && !is_number_cell(cells.front())) {
      two_names = cells.size() == 2 && !contains(cells.front(), " ") && !contains(cells[1], " ");
      continue;
    }
    const std::string_view whole(cells.front().data(), cells.back().data() + cells.back().size());
    const CellKind kind = classify_cell(whole);
    if (contains(whole, ".") || (kind != CellKind::number && cells.size() > 1)) return false;
    const std::optional<std::int64_t> left = parse_integer(cells.front());
    if (rows == 0) first = left.value_or(0) == 1 ? 1 : 0;
    counting = counting && left == first + rows;
    ++rows;
    if (cells.size() < 2) continue;
    // No program writes a whole number as 05 or -0.
    certain = certain || cells.front() == "-0" || (cells[1].size() > 1 && cells[1].front() == '0');
    if (cells[1].size() > 3) long_fraction = whole;
  }
  if (rows == 0 || two_names) return false;
  if (certain) return true;
  if (wanted.kind == Wanted::Kind::vector) {
    if (rows == 1) return wanted.length == 1;
    if (!counting) return true;
    throw FormatError(
        "its lines are ambiguous: each may be a number with a decimal comma, or an index and a "
        "value; use decimal points, or add the header 'index,value'");
  }
  if (long_fraction.empty()) return false;
  throw FormatError(excerpt(long_fraction) +
                    " is ambiguous: it may be one number with a decimal comma, or two numbers; "
                    "use decimal points, or semicolons between columns");
}

}  // namespace djist::io
