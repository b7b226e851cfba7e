#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <nlohmann/json.hpp>
#include <nlohmann/json_fwd.hpp>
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

/// A place in summary.json or sweep.json, which may be absent. Asking for a value that is not
/// there throws a FileError that names the place.
class Record {
 public:
  /// Also refuses a "format" that this version does not know.
  static Record read(const std::filesystem::path& file) {
    using Json = nlohmann::json;
    Record record(file, std::make_shared<Json>(Json::parse(io::read_file(file), nullptr, false)),
                  "");
    if (!record.value_->is_object()) {
      throw FileError(file.string(), "it is damaged or cut short: it is not a JSON object");
    }
    const double format = record["format"].number();
    if (format > 1) {
      throw FileError(file.string(), "it has format " + exact(format) +
                                         ", and this djist reads format 1; use a newer djist");
    }
    if (format != 1) record["format"].refuse("1");
    return record;
  }

  Record operator[](const std::string& key) const {
    static const nlohmann::json absent;
    const auto found = checked(!present() || value_->is_object(), "an object").find(key);
    const nlohmann::json& member = found == value_->end() ? absent : *found;
    return {file_, {value_, &member}, joined({place_, key}, ".")};
  }

  bool present() const { return !value_->is_null(); }
  bool is_list() const { return value_->is_array(); }

  double number() const { return checked(value_->is_number(), "a number").get<double>(); }

  std::optional<double> number_if_present() const {
    return present() ? std::optional(number()) : std::nullopt;
  }

  /// A whole number in [least, most].
  std::int64_t whole(std::int64_t least, std::int64_t most) const {
    const double value = number();
    if (value != std::floor(value) || value < static_cast<double>(least) ||
        value > static_cast<double>(most)) {
      refuse("a whole number from " + std::to_string(least) + " to " + std::to_string(most));
    }
    return static_cast<std::int64_t>(value);
  }

  bool flag() const { return checked(value_->is_boolean(), "true or false").get<bool>(); }
  bool flag_or(bool fallback) const { return present() ? flag() : fallback; }
  std::string text() const { return checked(value_->is_string(), "text").get<std::string>(); }
  std::string text_or(const std::string& fallback) const { return present() ? text() : fallback; }

  /// Any plain value as text; empty if it is absent, a list or an object.
  std::string shown() const {
    if (!present() || value_->is_structured()) return "";
    if (value_->is_boolean()) return flag() ? "yes" : "no";
    // A seed has more digits than a double.
    if (value_->is_number_unsigned()) return std::to_string(value_->get<std::uint64_t>());
    return value_->is_string() ? text() : exact(number());
  }

  /// These are empty where the place is absent.
  std::vector<Record> items() const {
    std::vector<Record> result;
    for (const nlohmann::json& item : checked(!present() || is_list(), "a list")) {
      result.push_back(
          {file_, {value_, &item}, place_ + "[" + std::to_string(result.size()) + "]"});
    }
    return result;
  }

  std::vector<std::string> texts() const {
    std::vector<std::string> result;
    for (const Record& item : items()) result.push_back(item.text());
    return result;
  }

  std::vector<std::string> keys() const {
    std::vector<std::string> result;
    const nlohmann::json& object = checked(!present() || value_->is_object(), "an object");
    for (const auto& member : object.items()) result.push_back(member.key());
    return result;
  }

  /// `expected` reads like "a number".
  [[noreturn]] void refuse(const std::string& expected) const {
    throw FileError(file_, "it is damaged: \"" + place_ + "\" should be " + expected +
                               (present() ? "" : ", and is missing"));
  }

 private:
  Record(std::string file, std::shared_ptr<const nlohmann::json> value, std::string place)
      : file_(std::move(file)), value_(std::move(value)), place_(std::move(place)) {}

  const nlohmann::json& checked(bool holds, const char* expected) const {
    if (!holds) refuse(expected);
    return *value_;
  }

  std::string file_;
  /// It keeps the whole document alive, and points at null if the place is absent.
  std::shared_ptr<const nlohmann::json> value_;
  std::string place_;
};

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
