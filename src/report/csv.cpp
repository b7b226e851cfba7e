#include "report/csv.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/number_text.hpp"
#include "djist/common/csv.hpp"
#include "djist/common/error.hpp"
#include "djist/io/file.hpp"
#include "report/text.hpp"

namespace djist::report {

CsvReader::CsvReader(std::string file, std::string text)
    : file_(std::move(file)), text_(std::move(text)) {
  // A spreadsheet may have saved the table again.
  if (text_.starts_with("\xEF\xBB\xBF")) at_ = 3;
  if (at_ == text_.size()) throw FileError(file_, "it is empty");
  ends_unfinished_ = !text_.ends_with('\n');
  if (ends_unfinished_) text_ += '\n';
  read_line();
  header_ = cells_;
}

CsvReader::CsvReader(const std::filesystem::path& file) : CsvReader(file, io::read_file(file)) {}

std::optional<std::size_t> CsvReader::find(const std::string& name) const {
  const auto found = std::ranges::find(header_, name);
  if (found == header_.end()) return std::nullopt;
  return found - header_.begin();
}

std::size_t CsvReader::column(const std::string& name) const {
  if (const auto found = find(name)) return *found;
  damaged("it has no column \"" + name + "\"");
}

void CsvReader::drop_unfinished_line() {
  if (!std::exchange(ends_unfinished_, false)) return;
  text_.resize(std::max(at_, text_.rfind('\n', text_.size() - 2) + 1));
}

bool CsvReader::next() {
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

void CsvReader::read_line() {
  ++line_;
  std::string_view rest = std::string_view(text_).substr(at_);
  std::optional<csv::Row> row = csv::take_row(rest);
  if (!row) fail("opens a quote that is never closed");
  cells_ = std::move(*row);
  at_ = text_.size() - rest.size();
}

double CsvReader::any_number(std::size_t column) const {
  const std::string& cell = cells_[column];
  if (cell.empty()) return std::nan("");
  double value = 0;
  const auto [end, error] = number_from_chars(cell.data(), cell.data() + cell.size(), value);
  if (error != std::errc() || end != cell.data() + cell.size()) refuse(column, "a number");
  return value;
}

double CsvReader::number(std::size_t column) const {
  const double value = any_number(column);
  if (!std::isfinite(value)) refuse(column, "a number");
  return value;
}

int CsvReader::index(std::size_t column, int limit) const {
  const double value = number(column);
  if (value < 0 || value >= limit || value != std::floor(value)) {
    refuse(column, "a whole number from 0 to " + std::to_string(limit - 1));
  }
  return static_cast<int>(value);
}

void CsvReader::refuse(std::size_t column, const std::string& expected) const {
  fail("has \"" + shortened(cells_[column], 40) + "\" as " + header_[column] +
       ", which should be " + expected);
}

void CsvReader::fail(const std::string& cause) const {
  damaged("row " + std::to_string(line_) + " " + cause);
}

void CsvReader::damaged(const std::string& cause) const {
  throw FileError(file_, "it is damaged: " + cause);
}

}  // namespace djist::report
