#pragma once

#include <array>
#include <limits>

#include "io/log/table.hpp"

namespace djist::io {

/// Finds the columns of a log that tell the time, reads them, and writes other times in their form.
class Clock {
 public:
  enum class Kind : std::uint8_t {
    none,
    /// In the file's own unit.
    number,
    /// These three are in seconds: since midnight, or since 1970 by the local clock or by UTC.
    time_of_day,
    local,
    utc
  };

  /// `table` must outlive it. Throws FormatError at a time that cannot be read, unless its row
  /// holds no number or closes the log.
  explicit Clock(const TextTable& table);

  /// The cells of `columns` at `step` after the time of `row`.
  std::vector<std::string> cells_after(std::size_t row, double step) const;

  Kind kind = Kind::none;
  std::vector<std::size_t> columns;
  /// One for each row; NaN if it has none.
  std::vector<double> times;

 private:
  enum Part : std::uint8_t {
    year,
    month,
    day,
    day_of_year,
    hour,
    minute,
    second,
    fraction,
    zone_hours,
    zone_minutes,
    half_day,
    parts
  };
  /// Where a part stands in the cell of columns[column].
  struct Field {
    Part part;
    std::size_t column;
    std::size_t first;
    std::size_t length;
    double value;
  };

  void find_columns();
  std::vector<Field> fields_of(std::size_t row) const;
  void add_fields(std::string_view text, std::size_t column, std::vector<Field>& fields) const;
  static double offset_of(const std::vector<Field>& fields);
  double time_of(std::size_t row);

  const TextTable& table_;
  /// For each of `columns`, the one part that it holds, or `parts`.
  std::vector<Part> headed_;
  std::array<Part, 3> date_order_{year, month, day};
  /// Whether the file ever writes the part with one digit.
  std::array<bool, parts> unpadded_{};
  /// The row that spells out the most parts: a spreadsheet leaves out midnight.
  std::size_t fullest_row_ = 0;
  std::size_t most_fields_ = 0;
};

}  // namespace djist::io
