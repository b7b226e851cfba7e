#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "io/array/array_formats.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"
#include "io/text/decimal_mark.hpp"
#include "io/text/heading.hpp"
#include "io/text/table_head.hpp"

namespace djist::io {
namespace {

/// Octave's own text format puts its structure in comments, so it would be misread as one table.
void refuse_octave_structure(Records& records) {
  bool octave = false;
  bool plain = true;
  int variables = 0;
  records.on_comment([&](std::string_view comment) {
    octave = octave || comment.starts_with("Created by Octave");
    variables += comment.starts_with("name:") ? 1 : 0;
    plain = plain && !comment.starts_with("ndims:") &&
            (!comment.starts_with("type:") || is_one_of(comment, {"type: matrix", "type: scalar"}));
  });
  records.rewind();
  while (records.next() && octave) {
  }
  records.on_comment({});
  require_format(!octave || (variables <= 1 && plain),
                 "it is in Octave's text format; save it with `save -v7`");
}

/// How the values of a row or a column go on, which tells whether they only number the others.
struct Course {
  std::int64_t count = 0;
  double first = 0;
  double last = 0;
  bool rises = true;
  bool whole = true;
  bool steps_by_one = true;

  void see(std::string_view text, double value) {
    whole = whole && is_bare_integer(text);
    rises = rises && (count == 0 || value > last);
    steps_by_one = steps_by_one && whole && (count == 0 || value == last + 1);
    if (count++ == 0) first = value;
    last = value;
  }
  bool counts() const { return steps_by_one && (first == 0 || first == 1); }
};

class TableReader {
 public:
  TableReader(Source& source, const Wanted& wanted) : records_(source), wanted_(wanted) {
    if (wanted.kind == Wanted::Kind::mask) records_.read_truth_values();
    if (wanted.kind != Wanted::Kind::table) records_.allow_numbered_labels();
    refuse_octave_structure(records_);
    // A tab stands for a delimiter that the file does not use.
    if (is_decimal_comma_column(records_, wanted)) records_.set_delimiter('\t');
    head_ = read_table_head(records_);
    assign_roles();
    if (is_recording() && has(Role::time)) refuse_long_format(records_, head_);
    if (!wanted.columns.empty()) choose_columns();
    survey();
    settle_notes();
    settle_first_row();
    if (!chosen_.empty()) return;
    settle_first_column();
    if (is_recording()) settle_times();
  }

  Array read() {
    const char mark = mark_.decide(records_.delimiter());
    std::vector<std::size_t> columns = chosen_;
    for (std::size_t j = 0; chosen_.empty() && j < roles_.size(); ++j) {
      if (roles_[j] == Role::value) columns.push_back(j);
    }
    Array array = allocate_dense({rows_, std::ssize(columns)}, complex_);
    describe(array, columns);
    const auto label = std::ranges::find(roles_, Role::label) - roles_.begin();
    const bool keep_labels = label < std::ssize(roles_) && wanted_.kind != Wanted::Kind::vector;
    double* const values = dense_storage(array);
    const std::int64_t parts = complex_ ? 2 : 1;
    constexpr double gap = std::numeric_limits<double>::quiet_NaN();
    if (wanted_.gaps.allowed) std::fill_n(values, rows_ * array.shape[1] * parts, gap);
    records_.on_comment([&](std::string_view comment) { note_if_like_data(comment, array); });
    start_body();
    for (std::int64_t row = 0; row < rows_; ++row) {
      const bool found = records_.next();
      row += gap_rows_above(row);
      if (!found || row >= rows_) throw FormatError("the file changed while it was read");
      if (keep_labels) array.row_names.push_back(printable(cell(static_cast<std::size_t>(label))));
      std::int64_t at = row * parts;
      for (const std::size_t j : columns) {
        const Complex value = value_at(j, mark);
        values[at] = value.real();
        if (complex_) values[at + 1] = value.imag();
        at += rows_ * parts;
      }
    }
    // For the comments below the last row.
    records_.next();
    records_.on_comment({});
    return array;
  }

 private:
  enum class Role : std::uint8_t { value, label, time, margin, counter, note, unchosen };
  /// What is wrong with a column, unless it turns out to hold notes.
  struct Complaint {
    FormatError error;
    bool has_text = false;
  };

  bool is_recording() const { return wanted_.kind == Wanted::Kind::recording; }
  bool has(Role role) const { return std::ranges::count(roles_, role) > 0; }

  std::string_view cell(std::size_t column) const {
    return column < records_.cells().size() ? records_.cells()[column] : std::string_view();
  }

  void describe(Array& array, const std::vector<std::size_t>& columns) const {
    array.is_text = true;
    array.had_time_column = has(Role::time);
    array.had_numbered_header = numbered_header_;
    array.header_is_guessed = numbered_header_ && !rest_are_decimals_;
    array.column_places = columns;
    if (numbered_header_) array.left_out.emplace_back("the first row, which numbers the columns");
    if (wanted_.gaps.allowed && roles_.size() == 1 && blank_lines_ > 0) {
      array.left_out.push_back(counted(blank_lines_, "blank line") + " (write NaN for a gap)");
    }
    for (std::size_t j = 0; !names_.empty() && j < columns.size(); ++j) {
      array.column_names.push_back(printable(names_[columns[j]]));
    }
    for (std::size_t j = 0; j < roles_.size(); ++j) {
      if (roles_[j] == Role::value || roles_[j] == Role::margin || roles_[j] == Role::label)
        continue;
      array.left_out.push_back(place_text("column", names_.empty() ? "" : names_[j], j));
    }
  }

  /// A row's label may start with the mark of a comment.
  void note_if_like_data(std::string_view comment, Array& array) const {
    Cells cells;
    if (!has(Role::label) || !split_cells(comment, records_.delimiter(), cells)) return;
    if (cells.size() == roles_.size() && is_number_cell(cells.back())) {
      array.left_out.push_back("the row " + excerpt(cells.front()) +
                               ", which is marked as a comment");
    }
  }

  /// pandas writes a row in which all is missing as ",,", and time goes on during it.
  std::int64_t gap_rows_above(std::int64_t row) const {
    const bool in_body = row > 0 || !names_.empty();
    const bool unlabelled = !has(Role::label) && !has(Role::time);
    return wanted_.gaps.allowed && in_body && unlabelled ? records_.empty_rows_above() : 0;
  }

  Complex value_at(std::size_t column, char mark) const {
    if (const auto number = parse_number(cell(column), mark)) return number->value;
    return parse_real(cell(column)).value_or(std::numeric_limits<double>::quiet_NaN());
  }

  void start_body() {
    records_.rewind();
    for (std::int64_t i = 0; i < head_.skipped; ++i) records_.next();
  }

  void assign_roles() {
    // The last columns may be empty in most rows, so the header can be the wider.
    if (records_.delimiter() != Records::blanks && head_.kinds.size() > 1) {
      head_.kinds.resize(std::max(head_.kinds.size(), head_.names.size()), CellKind::empty);
    }
    const std::size_t width = head_.kinds.size();
    roles_.assign(width, Role::value);
    has_number_.assign(width, false);
    if (!head_.names.empty() && head_.names.size() <= width) {
      names_.resize(width - head_.names.size());
      names_.insert(names_.end(), head_.names.begin(), head_.names.end());
    }
    for (std::size_t j = 0; j < width; ++j) {
      const CellKind kind = head_.kinds[j];
      const Heading heading = names_.empty() ? Heading::other : classify_heading(names_[j]);
      // A sensor may have started late.
      const bool gap =
          kind == CellKind::empty && is_recording() && !names_.empty() && !names_[j].empty();
      const bool leading = j < head_.labels && !gap;
      if ((kind == CellKind::time || heading == Heading::time) && (leading || is_recording())) {
        roles_[j] = Role::time;
      } else if (leading) {
        roles_[j] = kind == CellKind::empty ? Role::margin : Role::label;
      } else if (heading == Heading::identifier) {
        // Positions are matched by their ids, wherever those stand.
        const bool names_points = wanted_.kind == Wanted::Kind::table && kind != CellKind::number;
        if (names_points || (j == head_.labels && j + 1 < width)) roles_[j] = Role::label;
      }
    }
    first_value_ = std::ranges::find(roles_, Role::value) - roles_.begin();
  }

  void choose_columns() {
    std::vector<std::string> names = names_;
    for (std::string& name : names) name = printable(name);
    chosen_ = select_places(wanted_.columns, names, roles_.size(), "column");
    std::ranges::replace_if(
        roles_, [](Role role) { return role != Role::time; }, Role::unchosen);
    for (const std::size_t j : chosen_) roles_[j] = Role::value;
  }

  /// Checks every cell, and learns all that must be known before the matrix is allocated.
  void survey() {
    for (start_body(); records_.next(); ++rows_) {
      rows_ += gap_rows_above(rows_);
      blank_lines_ += rows_ > 0 ? records_.blank_lines_above() : 0;
      check_width();
      for (std::size_t j = 0; j < roles_.size(); ++j) {
        const std::string_view text = cell(j);
        if (roles_[j] == Role::unchosen) {
          if (rows_ == 0) first_row_.see(text, parse_real(text).value_or(0));
          continue;
        }
        if (roles_[j] != Role::value) {
          check_label(j);
          continue;
        }
        const std::optional<Number> number = mark_.observe(text, records_.line());
        if (!number) {
          check_gap(j);
          continue;
        }
        has_number_[j] = true;
        if (complaints_.contains(j)) throw FormatError(complaints_.at(j).error);
        complex_ = complex_ || number->complex;
        if (rows_ == 0) {
          first_row_.see(text, number->value.real());
        } else {
          rest_are_decimals_ = rest_are_decimals_ && !is_bare_integer(text);
        }
        if (j == first_value_) first_column_.see(text, number->value.real());
      }
    }
  }

  void check_width() const {
    const auto width = std::ssize(records_.cells());
    const bool gaps_at_end =
        (is_recording() || !names_.empty()) && records_.delimiter() != Records::blanks;
    const bool may_be_short =
        gaps_at_end || (wanted_.gaps.allowed && records_.ends_with_delimiter());
    if (width == std::ssize(roles_) || (width < std::ssize(roles_) && may_be_short)) return;
    throw FormatError(records_.line(), "it has " + counted(width, "cell") + ", starting with " +
                                           excerpt(cell(0)) + ", but other rows have " +
                                           std::to_string(roles_.size()) +
                                           "; a value is missing or extra, or the file is cut off");
  }

  /// A column of numbers with a few bad cells must not be dropped as labels.
  void check_label(std::size_t column) const {
    const bool stray_word = roles_[column] == Role::time && head_.kinds[column] != CellKind::word &&
                            classify_cell(cell(column)) == CellKind::word;
    if (stray_word || is_one_of(lowercase(cell(column)), {"total", "sum", "mean", "average"})) {
      throw FormatError(records_.line(),
                        "the row " + excerpt(cell(column)) + " is not data; remove it");
    }
    if (!names_.empty() && classify_heading(names_[column]) != Heading::other) return;
    if (!is_number_cell(cell(column))) return;
    throw FormatError(records_.line(), "column " + std::to_string(column + 1) + " has the number " +
                                           excerpt(cell(column)) +
                                           " here, but text or nothing in other rows");
  }

  void check_gap(std::size_t column) {
    const CellKind kind = classify_cell(cell(column));
    const bool gap = kind == CellKind::empty || kind == CellKind::missing;
    const bool nan = gap && !std::isinf(parse_real(cell(column)).value_or(0));
    if (gap && is_recording()) return;
    std::string cause = "cell " + std::to_string(column + 1);
    cause += kind == CellKind::empty ? " is empty" : ", " + excerpt(cell(column)) + ", is ";
    if (kind == CellKind::missing) cause += "NaN, infinite or missing; all values must be finite";
    if (!gap) cause += "not a number";
    if (nan) cause += wanted_.gaps.advice;
    const FormatError error(records_.line(), cause);
    const bool may_be_note = (kind == CellKind::empty || kind == CellKind::word) &&
                             !names_.empty() && !has_number_[column] &&
                             (column > first_value_ || column < head_.labels);
    if (nan && wanted_.gaps.allowed) return;
    if (!may_be_note) throw FormatError(error);
    Complaint& complaint = complaints_.try_emplace(column, Complaint{error}).first->second;
    complaint.has_text = complaint.has_text || kind == CellKind::word;
  }

  /// Leaves out headed columns that hold text and never a number.
  void settle_notes() {
    for (const auto& [column, complaint] : complaints_) {
      if (!complaint.has_text || rows_ < 2 || !chosen_.empty()) throw FormatError(complaint.error);
      roles_[column] = Role::note;
    }
  }

  /// pandas heads unnamed columns with 0, 1, 2, ..., and spreadsheets with 1, 2, 3, ... Such a row
  /// is far likelier a header than data, unless it is short and the others look no different.
  void settle_first_row() {
    const auto width = std::ssize(roles_);
    if (!names_.empty() || rows_ < 2 || first_row_.count < width || !first_row_.counts()) return;
    const bool from_pandas = first_row_.first == 0 && rest_are_decimals_;
    const bool long_row = width >= (is_recording() ? 3 : 4);
    if (wanted_.kind == Wanted::Kind::table) {
      numbered_header_ = long_row && rows_ == width + 1;
    } else if (width == 1) {
      numbered_header_ = (from_pandas || wanted_.numbered_header) && rows_ == wanted_.length + 1;
    } else if (wanted_.kind == Wanted::Kind::matrix && wanted_.length > 0) {
      numbered_header_ = rows_ != wanted_.length;
    } else {
      numbered_header_ = from_pandas || long_row;
    }
    if (!numbered_header_) return;
    ++head_.skipped;
    --rows_;
  }

  /// Leaves out a first column that, by its heading and its values, counts or times the rows.
  void settle_first_column() {
    if (names_.empty() || std::ranges::count(roles_, Role::value) < 2) return;
    const std::string& name = names_[first_value_];
    const Heading heading = classify_heading(name);
    Role& role = roles_[first_value_];
    if (head_.names.size() < names_.size() - first_value_) {
      // R leaves out the heading of its row numbers. Anything else was a title.
      if (first_column_.counts() && rows_ > 1) {
        role = Role::counter;
      } else {
        names_.clear();
      }
    } else if (name.empty() && first_value_ == head_.labels && head_.labels == 0) {
      require_format(first_column_.rises || first_column_.whole,
                     "its first column has no heading, yet does not number the rows");
      role =
          first_column_.counts() ? Role::counter : (first_column_.whole ? Role::label : Role::time);
    } else if (heading == Heading::counter && first_column_.rises && first_column_.whole) {
      role = Role::counter;
    } else if (heading == Heading::time && first_column_.rises && (rows_ > 2 || name != "t")) {
      role = Role::time;
    }
  }

  void settle_times() {
    // A logger's record number, beside the time.
    constexpr std::int64_t least_rows = 8;
    if (has(Role::time) && std::ranges::count(roles_, Role::value) > 1 &&
        first_column_.steps_by_one && first_column_.count >= least_rows) {
      roles_[first_value_] = Role::counter;
    }
    // In "time,0.0,0.1,..." above a few named rows, the times are the headings.
    if (roles_.front() == Role::time && head_.kinds.front() == CellKind::word && !names_.empty() &&
        classify_cell(names_.back()) != CellKind::word && rows_ < std::ssize(roles_) - 1) {
      roles_.front() = Role::label;
    }
  }

  Records records_;
  Wanted wanted_;
  TableHead head_;
  DecimalMark mark_;
  std::vector<Role> roles_;
  /// One for each column, or none.
  std::vector<std::string> names_;
  /// The columns that the caller asked for, in that order.
  std::vector<std::size_t> chosen_;
  std::vector<bool> has_number_;
  std::map<std::size_t, Complaint> complaints_;
  std::size_t first_value_ = 0;
  std::int64_t rows_ = 0;
  /// Between rows of the body.
  std::int64_t blank_lines_ = 0;
  bool complex_ = false;
  Course first_row_;
  Course first_column_;
  bool rest_are_decimals_ = true;
  bool numbered_header_ = false;
};

}  // namespace

Array read_table(Source& source, const Wanted& wanted) {
  return TableReader(source, wanted).read();
}

}  // namespace djist::io
