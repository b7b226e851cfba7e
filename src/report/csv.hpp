#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/number_text.hpp"
#include "djist/common/csv.hpp"
#include "djist/common/error.hpp"
#include "djist/io/file.hpp"
#include "report/text.hpp"

namespace djist::report {

/// Reads one of djist's own tables (RFC 4180, with a header) row by row. Unlike the readers of
/// users' arrays it guesses nothing, and keeps empty cells and text. Throws FileError.
class CsvReader {
 public:
  /// `file` names the table in errors.
  CsvReader(std::string file, std::string text) : file_(std::move(file)), text_(std::move(text)) {
    // A spreadsheet may have saved the table again.
    if (text_.starts_with("\xEF\xBB\xBF")) at_ = 3;
    if (at_ == text_.size()) throw FileError(file_, "it is empty");
    ends_unfinished_ = !text_.ends_with('\n');
    if (ends_unfinished_) text_ += '\n';
    read_line();
    header_ = cells_;
  }

  explicit CsvReader(const std::filesystem::path& file) : CsvReader(file, io::read_file(file)) {}

  std::optional<std::size_t> find(const std::string& name) const {
    const auto found = std::ranges::find(header_, name);
    if (found == header_.end()) return std::nullopt;
    return found - header_.begin();
  }

  std::size_t column(const std::string& name) const {
    if (const auto found = find(name)) return *found;
    damaged("it has no column \"" + name + "\"");
  }

  auto columns(const auto&... names) const { return std::array{column(names)...}; }

  /// For a table that is still being written: ignores a last line that has no end yet.
  void drop_unfinished_line() {
    if (!std::exchange(ends_unfinished_, false)) return;
    text_.resize(std::max(at_, text_.rfind('\n', text_.size() - 2) + 1));
  }

  /// False at the end.
  bool next() {
    do {
      if (at_ >= text_.size()) return false;
      read_line();
    } while (cells_.size() == 1 && cells_[0].empty());
    if (cells_.size() != header_.size()) {
      fail("has " + counted(std::ssize(cells_), "cell") + ", and the header has " +
           std::to_string(header_.size()));
    }
    return true;
  }

  const std::string& text(std::size_t column) const { return cells_[column]; }

  /// NaN for an empty cell; "nan" and "inf" are read as such.
  double any_number(std::size_t column) const {
    const std::string& cell = cells_[column];
    if (cell.empty()) return std::nan("");
    if (const auto value = number_in<double>(cell)) return *value;
    refuse(column, "a number");
  }

  /// A finite number.
  double number(std::size_t column) const {
    const double value = any_number(column);
    if (!std::isfinite(value)) refuse(column, "a number");
    return value;
  }

  /// A whole number in [0, limit).
  int index(std::size_t column, int limit) const {
    const double value = number(column);
    if (value < 0 || value >= limit || value != std::floor(value)) {
      refuse(column, "a whole number from 0 to " + std::to_string(limit - 1));
    }
    return static_cast<int>(value);
  }

  [[noreturn]] void refuse(std::size_t column, const std::string& expected) const {
    fail("has \"" + shortened(cells_[column], 40) + "\" as " + header_[column] +
         ", which should be " + expected);
  }

  [[noreturn]] void damaged(const std::string& cause) const {
    throw FileError(file_, "it is damaged: " + cause);
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    damaged("row " + std::to_string(line_) + " " + cause);
  }

  void read_line() {
    ++line_;
    std::string_view rest = std::string_view(text_).substr(at_);
    std::optional<csv::Row> row = csv::take_row(rest);
    if (!row) fail("opens a quote that is never closed");
    cells_ = std::move(*row);
    at_ = text_.size() - rest.size();
  }

  std::string file_;
  std::string text_;
  bool ends_unfinished_ = false;
  std::size_t at_ = 0;
  std::int64_t line_ = 0;
  std::vector<std::string> header_;
  std::vector<std::string> cells_;
};

}  // namespace djist::report
