#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "io/failure.hpp"
#include "io/text/cell.hpp"
#include "io/text/lines.hpp"

namespace djist::io {

using Cells = std::vector<std::string_view>;

/// As a delimiter: any run of spaces and tabs.
constexpr char blank_delimiter = ' ';

inline bool starts_comment_in_row(std::string_view line, std::size_t at, char delimiter) {
  const std::string_view rest = line.substr(at);
  if (rest.front() == '#') {
    const bool in_name =
        (delimiter != blank_delimiter || at == 0) && rest.size() > 1 && is_digit(rest[1]);
    return !in_name && !starts_with_formula_error(rest);
  }
  // Otherwise a per cent sign would pass for a comment.
  return rest.starts_with("% ") && at > 0 && is_blank(line[at - 1]) && rest.size() > 2 &&
         is_letter(rest[2]);
}

/// The position of the quote that ends the cell which starts at `open`.
inline std::size_t closing_quote(std::string_view line, std::size_t open) {
  std::size_t close = line.find('"', open + 1);
  while (close != std::string_view::npos && line.substr(close).starts_with("\"\"")) {
    close = line.find('"', close + 2);
  }
  return close;
}

/// Where the quotes or brackets that open at `at` close, so that no delimiter inside them counts:
/// networkx writes {'a': 1, 'b': 2} and (0, 1).
inline std::size_t end_of_group(std::string_view line, std::size_t at) {
  if (line[at] == '"') return closing_quote(line, at);
  if (line[at] == '{') return line.size() - 1;
  constexpr std::size_t longest_tuple = 128;
  const std::size_t length =
      line[at] == '(' ? line.substr(at, longest_tuple).find(')') : std::string_view::npos;
  return length == std::string_view::npos ? at : at + length;
}

inline std::string_view unquoted_cell(std::string_view cell) {
  const bool quoted = cell.size() > 1 && cell.front() == cell.back() &&
                      (cell.front() == '"' || cell.front() == '\'');
  return quoted ? trimmed(cell.substr(1, cell.size() - 2)) : cell;
}

/// Joins the pieces of "1.5 + 2i", as MATLAB prints it.
inline void join_complex_cells(Cells& cells) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    std::string_view cell = cells[i];
    if (i + 2 < cells.size() && (cells[i + 1] == "+" || cells[i + 1] == "-")) {
      const std::string_view joined(cell.data(), cells[i + 2].data() + cells[i + 2].size());
      if (is_number_cell(joined)) {
        cell = joined;
        i += 2;
      }
    }
    cells[kept++] = cell;
  }
  cells.resize(kept);
}

/// Cuts `line` into `cells`. False if a quote is left open.
inline bool split_cells(std::string_view line, char delimiter, Cells& cells) {
  const bool by_blanks = delimiter == blank_delimiter;
  const auto ends_cell = [&](char letter) {
    return letter == delimiter || (by_blanks && letter == '\t');
  };
  // Whatever the delimiter: MATLAB ends its rows with a semicolon.
  line = line.substr(0, line.find_last_not_of(" \t,;") + 1);
  cells.clear();
  for (std::size_t at = 0; at < line.size(); ++at) {
    while (at < line.size() && is_blank(line[at]) && (by_blanks || line[at] != delimiter)) ++at;
    const std::size_t start = at;
    if (at < line.size()) at = end_of_group(line, at);
    if (at == std::string_view::npos) return false;
    for (; at < line.size() && !ends_cell(line[at]); ++at) {
      if ((line[at] == '#' || line[at] == '%') && starts_comment_in_row(line, at, delimiter)) {
        line = line.substr(0, at);
        break;
      }
    }
    cells.push_back(unquoted_cell(trimmed(line.substr(start, at - start))));
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  if (by_blanks) join_complex_cells(cells);
  return true;
}

/// The rows of delimited text, cut into cells. It finds the delimiter, and skips comments and
/// empty rows.
class Records {
 public:
  static constexpr char blanks = blank_delimiter;

  explicit Records(Source& source) : lines_(source) { find_delimiter(); }

  /// False at the end.
  bool next() {
    constexpr int most_lines_in_a_cell = 8;
    empty_rows_ = 0;
    blank_lines_ = 0;
    while (next_line()) {
      first_line_ = lines_.number();
      std::string more;
      while (!split_cells(text_, delimiter_, cells_)) {
        if (lines_.number() - first_line_ == most_lines_in_a_cell || !lines_.next(more)) {
          throw FormatError(first_line_, "a quote is never closed");
        }
        text_.append(" ").append(more);
      }
      if (truth_values_) std::ranges::transform(cells_, cells_.begin(), truth_as_digit);
      if (contains(text_, "\"\"")) undouble_quotes(text_, cells_);
      if (!cells_.empty()) return true;
      empty_rows_ += text_.starts_with('"') || text_.starts_with(delimiter_) ? 1 : 0;
    }
    return false;
  }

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
  void allow_numbered_labels() {
    rewind();
    for (int i = 0; i < sampled_lines && next(); ++i) {
      const CellKind kind = classify_cell(cells_.front());
      // Among rows without labels, "#2,5,7" is a row that was commented out.
      if (kind == CellKind::number || kind == CellKind::time) return rewind();
    }
    numbered_labels_ = true;
    find_delimiter();
  }

  /// From now on, the cells True and False are 1 and 0.
  void read_truth_values() { truth_values_ = true; }
  /// Whether the record's last cell was empty.
  bool ends_with_delimiter() const { return delimiter_ != blanks && text_.ends_with(delimiter_); }

  /// For a listener: the comment's line as a record, with its mark, and that line's number.
  std::vector<std::string> comment_as_cells() const {
    Cells cells;
    if (!split_cells(trimmed(text_), delimiter_, cells)) return {};
    return {cells.begin(), cells.end()};
  }

  std::int64_t comment_line() const { return lines_.number(); }

  /// `listener` hears each comment that has a line to itself, without its mark.
  void on_comment(std::function<void(std::string_view)> listener) {
    listener_ = std::move(listener);
  }

 private:
  static constexpr int sampled_lines = 64;

  /// Word processors and web pages leave characters that look like plain ones, or like nothing.
  static void normalise_characters(std::string& line) {
    if (std::ranges::all_of(line, [](char letter) { return (letter & 0x80) == 0; })) {
      return;
    }
    for (const char* invisible : {"\u200b", "\u200e", "\ufeff"}) replace_all(line, invisible, "");
    for (const char* space : {"\u00a0", "\u202f", "\u2009", "\u3000"})
      replace_all(line, space, "\xa0");
    for (const char* quote : {"\u201c", "\u201d"}) replace_all(line, quote, "\"");
    // The full-width forms of + , - . / and the digits.
    for (char letter = '+'; letter <= '9'; ++letter) {
      replace_all(line, std::string{'\xef', '\xbc', static_cast<char>(letter + 0x60)},
                  {&letter, 1});
    }
    for (std::size_t i = 0; i < line.size(); ++i) {
      // After a byte beyond ASCII, this one belongs to a UTF-8 character.
      if (line[i] != '\xa0' || (i > 0 && (line[i - 1] & 0x80) != 0)) continue;
      const bool in_number = i > 0 && is_digit(line[i - 1]) && i + 3 < line.size() &&
                             is_bare_integer(std::string_view(line).substr(i + 1, 3));
      line[i] = in_number ? '\'' : ' ';
    }
  }

  static std::string_view truth_as_digit(std::string_view cell) {
    if (is_one_of(cell, {"True", "true", "TRUE"})) return "1";
    return is_one_of(cell, {"False", "false", "FALSE"}) ? "0" : cell;
  }

  /// The delimiter that one line suggests, or 0 if it has a single cell.
  static char suggested_delimiter(std::string_view line) {
    Cells cells;
    const auto divides = [&](char delimiter) {
      split_cells(line, delimiter, cells);
      return cells.size() > 1;
    };
    if (divides(';')) return ';';
    if (divides('|')) return '|';
    if (contains(trimmed(line), "\t") && !contains(line, ",\t") && divides('\t')) {
      const auto filled = std::ssize(cells) - std::ranges::count(cells, "");
      divides(blanks);
      const bool mixed = std::ssize(cells) > filled && std::ranges::all_of(cells, is_number_cell);
      return mixed ? blanks : '\t';
    }
    const bool commas = divides(',');
    // A date and its time, before nothing but gaps.
    if (!commas && contains(line, ":") && contains(",;\t", {&line.back(), 1})) return '\0';
    if (!divides(blanks)) return commas ? ',' : '\0';
    const bool decimal_commas = std::ranges::all_of(cells, [&](std::string_view cell) {
      return !contains(cell, ",") || (cell.starts_with('(') && cell.find(')') == cell.size() - 1) ||
             cell.starts_with('{') ||
             (!cell.starts_with(',') && !cell.ends_with(',') && is_number_cell(cell));
    });
    return commas && !decimal_commas ? ',' : blanks;
  }

  /// Whether the line is like "#2 east,1.5,7".
  static bool has_numbered_label(std::string_view line) {
    if (line.size() < 2 || !is_digit(line[1])) return false;
    Cells cells;
    const char delimiter = suggested_delimiter(line);
    if (delimiter == '\0' || !split_cells(line, delimiter, cells) || cells.size() < 3) return false;
    const auto is_value = [](std::string_view cell) {
      const CellKind kind = classify_cell(cell);
      return kind == CellKind::number || kind == CellKind::missing || kind == CellKind::empty;
    };
    return std::all_of(cells.begin() + 1, cells.end(), is_value);
  }

  /// In a quoted cell, "" stands for one quote. The cells lie in `line`, and shrink there.
  static void undouble_quotes(std::string& line, Cells& cells) {
    for (std::string_view& cell : cells) {
      if (!contains(cell, "\"\"")) continue;
      std::string text(cell);
      replace_all(text, "\"\"", "\"");
      text.copy(line.data() + (cell.data() - line.data()), text.size());
      cell = cell.substr(0, text.size());
    }
  }

  void find_delimiter() {
    rewind();
    constexpr std::size_t sampled_bytes = 4096;
    std::map<char, int> votes;
    int most_votes = 0;
    for (int i = 0; i < sampled_lines && next_line(); ++i) {
      std::string_view line = text_;
      if (line.size() > sampled_bytes)
        line = line.substr(0, line.find_last_of(" \t,;|", sampled_bytes));
      const char vote = suggested_delimiter(line);
      if (vote == '\0') continue;
      // Titles count for little, and among equals the later line wins.
      const int count = votes[vote] += std::ranges::any_of(line, is_digit) ? 4 : 1;
      if (count >= most_votes) {
        most_votes = count;
        delimiter_ = vote;
      }
    }
    rewind();
    // Excel's way to state the delimiter.
    if (lines_.next(text_) && text_.starts_with("sep=") && text_.size() == 5) delimiter_ = text_[4];
    rewind();
  }

  bool next_line() {
    while (lines_.next(text_)) {
      normalise_characters(text_);
      const std::string_view line = trimmed(text_);
      const bool comment = line.starts_with('%') || line.starts_with("//") ||
                           (line.starts_with('#') && !starts_with_formula_error(line) &&
                            !(numbered_labels_ && has_numbered_label(line)));
      if (comment && listener_) listener_(trimmed(line.substr(line.front() == '/' ? 2 : 1)));
      const bool directive =
          (lines_.number() == 1 && line.starts_with("sep=")) || line.starts_with("```");
      if (!comment && !directive && line.find_first_not_of(" \t,;") != std::string_view::npos)
        return true;
      if (comment || directive) continue;
      ++(line.empty() && !contains(text_, "\t") ? blank_lines_ : empty_rows_);
    }
    return false;
  }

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

}  // namespace djist::io
