#pragma once

#include <algorithm>
#include <functional>
#include <memory>

#include "djist/common/index.hpp"
#include "djist/io/recording.hpp"
#include "io/log/clock.hpp"

namespace djist::io {

/// A table of readings, laid on a regular grid of times. All that djist knows of time and of long
/// and wide layouts is here; docs/logs.md gives the rules.
class Log {
 public:
  /// `columns` is as in RecordingRequest, and `missing` lists the numbers and words for a gap.
  /// Throws FormatError.
  Log(TextTable table, const std::string& columns, const std::string& missing);
  /// Whether the table tells the time. If `untimed` will do, whether it has a heading for each
  /// column, and more rows than columns.
  static bool suits(const TextTable& table, bool untimed);

  /// A row of the table that comes back.
  struct Row {
    /// The user's row, or if it was absent, the last one before it.
    std::size_t source = 0;
    bool is_absent = false;
    Index slot = 0;
    /// Of a long table: which sensor.
    std::size_t key = 0;
    double time = 0;
  };
  /// In order of time, with those that were absent.
  std::vector<Row> rows() const;
  /// That table as CSV, with the user's delimiter and decimal mark unless it is `plain`. `cell` is
  /// given each sensor's slot, and its reading as written or nothing.
  using CellText =
      std::function<std::string(std::size_t sensor, Index slot, std::string_view reading)>;
  std::string text(const CellText& cell, bool plain) const;

  const TextTable& table() const { return *table_; }
  const Clock& clock() const { return clock_; }

  /// With NaN in the gaps.
  Recording recording;
  /// The columns that hold readings.
  std::vector<std::size_t> quantities;
  /// What the user should know, and what may be wrong.
  std::vector<std::string> notes;

 private:
  bool is_time(std::size_t column) const { return std::ranges::count(clock_.columns, column) > 0; }
  double reading(std::size_t row, std::size_t column) const;
  void order_rows();
  double regularity(std::optional<std::size_t> column) const;
  void find_keys();
  void choose_quantities(const std::string& columns);
  void unfold_clock_changes();
  void lay_on_grid();
  void fill_recording();

  std::unique_ptr<TextTable> table_;
  Clock clock_;
  std::vector<std::string> missing_words_;
  char mark_ = '.';
  /// The rows that are data, in order of time.
  std::vector<Row> rows_;
  std::optional<std::size_t> key_column_;
  std::vector<std::string> keys_{""};
  double step_ = 1;
};

/// Keeps the samples that `request` asks for.
void cut_to_window(Recording& recording, const RecordingRequest& request);

/// Makes gaps of the numbers in the list `missing`. So too, with a warning, of an undeclared number
/// such as -9999 that lies far outside a sensor's other readings.
std::vector<std::string> clear_marked_gaps(Recording& recording, const std::string& missing);

}  // namespace djist::io
