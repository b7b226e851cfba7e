#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace djist::io {

/// The cells of a log, as they were written.
class TextTable {
 public:
  /// Nothing if the file is not text with numbers in it. Throws FormatError.
  static std::optional<TextTable> read(const std::filesystem::path& file);
  /// From plain CSV whose first row is the header.
  static TextTable of_csv(std::string_view text);

  std::size_t rows() const { return lines.size(); }
  std::string_view cell(std::size_t row, std::size_t column) const {
    const std::size_t at = row * names.size() + column;
    return std::string_view(text_).substr(ends_[at], ends_[at + 1] - ends_[at]);
  }

  /// One for each column; all are empty without a header.
  std::vector<std::string> names;
  bool has_header = true;
  char delimiter = ',';
  /// Each row's line in the file.
  std::vector<std::int64_t> lines;
  /// What was passed over, for the user.
  std::vector<std::string> left_out;

 private:
  template <class Cells>
  void add_row(const Cells& cells, std::int64_t line);

  std::string text_;
  std::vector<std::size_t> ends_{0};
};

}  // namespace djist::io
