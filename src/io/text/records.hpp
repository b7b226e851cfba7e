#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/lines.hpp"

namespace djist::io {

using Cells = std::vector<std::string_view>;

/// The rows of delimited text, cut into cells. It finds the delimiter, and skips comments and
/// empty rows.
class Records {
 public:
  /// As a delimiter: any run of spaces and tabs.
  static constexpr char blanks = ' ';

  explicit Records(Source& source);

  /// False at the end.
  bool next();
  /// Trimmed, unquoted, and without empty cells at the end. They last until next().
  const Cells& cells() const { return cells_; }
  std::int64_t line() const { return first_line_; }
  void rewind() { lines_.rewind(); }

  char delimiter() const { return delimiter_; }
  void set_delimiter(char delimiter) { delimiter_ = delimiter; }
  /// How many rows of empty cells, such as ",,", lay just above this record.
  std::int64_t empty_rows_above() const { return empty_rows_; }
  std::int64_t blank_lines_above() const { return blank_lines_; }
  /// From now on, "#2 east,1.5,7" is a labelled row and no comment, if the other rows have labels.
  void allow_numbered_labels();
  /// From now on, the cells True and False are 1 and 0.
  void read_truth_values() { truth_values_ = true; }
  /// Whether the record's last cell was empty.
  bool ends_with_delimiter() const { return delimiter_ != blanks && text_.ends_with(delimiter_); }
  /// For a listener: the comment's line as a record, with its mark, and that line's number.
  std::vector<std::string> comment_as_cells() const;
  std::int64_t comment_line() const { return lines_.number(); }
  /// `listener` hears each comment that has a line to itself, without its mark.
  void on_comment(std::function<void(std::string_view)> listener) {
    listener_ = std::move(listener);
  }

 private:
  void find_delimiter();
  bool next_line();

  Lines lines_;
  std::function<void(std::string_view)> listener_;
  std::string text_;
  Cells cells_;
  std::int64_t first_line_ = 0;
  char delimiter_ = blanks;
  std::int64_t empty_rows_ = 0;
  std::int64_t blank_lines_ = 0;
  bool numbered_labels_ = false;
  bool truth_values_ = false;
};

/// Cuts `line` into `cells`. False if a quote is left open.
bool split_cells(std::string_view line, char delimiter, Cells& cells);

}  // namespace djist::io
