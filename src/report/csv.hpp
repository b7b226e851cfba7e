#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace djist::report {

/// Reads one of djist's own tables (RFC 4180, with a header) row by row. Unlike the readers of
/// users' arrays it guesses nothing, and keeps empty cells and text. Throws FileError.
class CsvReader {
 public:
  /// `file` names the table in errors.
  CsvReader(std::string file, std::string text);
  explicit CsvReader(const std::filesystem::path& file);

  std::optional<std::size_t> find(const std::string& name) const;
  std::size_t column(const std::string& name) const;
  auto columns(const auto&... names) const { return std::array{column(names)...}; }

  /// For a table that is still being written: ignores a last line that has no end yet.
  void drop_unfinished_line();
  /// False at the end.
  bool next();

  const std::string& text(std::size_t column) const { return cells_[column]; }
  /// NaN for an empty cell; "nan" and "inf" are read as such.
  double any_number(std::size_t column) const;
  /// A finite number.
  double number(std::size_t column) const;
  /// A whole number in [0, limit).
  int index(std::size_t column, int limit) const;

  [[noreturn]] void refuse(std::size_t column, const std::string& expected) const;
  [[noreturn]] void damaged(const std::string& cause) const;

 private:
  [[noreturn]] void fail(const std::string& cause) const;
  void read_line();

  std::string file_;
  std::string text_;
  bool ends_unfinished_ = false;
  std::size_t at_ = 0;
  std::int64_t line_ = 0;
  std::vector<std::string> header_;
  std::vector<std::string> cells_;
};

}  // namespace djist::report
