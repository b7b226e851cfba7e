#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <complex>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>

#include "common/number_text.hpp"

namespace djist::io {

// Unlike <cctype>, these do not depend on the locale.

inline bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
inline bool is_blank(char letter) { return letter == ' ' || letter == '\t'; }
inline bool is_letter(char letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z');
}

inline std::string lowercase(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

inline bool contains(std::string_view text, std::string_view piece) {
  return text.find(piece) != std::string_view::npos;
}

inline void replace_all(std::string& text, std::string_view from, std::string_view to) {
  std::size_t at = text.find(from);
  if (at == std::string::npos) return;
  std::string result;
  std::size_t done = 0;
  for (; at != std::string::npos; at = text.find(from, done)) {
    result.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  text = result.append(text, done);
}

inline bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

// What one cell of a text file says. Nothing here depends on the locale.

struct Number {
  std::complex<double> value{};
  /// Whether it was written with an imaginary part.
  bool complex = false;
};

/// A real number as C or Fortran prints it. NaN and infinities are passed on.
inline std::optional<double> parse_real(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const char* end = text.data() + text.size();
  double value = 0;
  const auto [stop, error] = number_from_chars(text.data(), end, value);
  if (error == std::errc::invalid_argument) return {};
  if (stop == end) return value;
  if (*stop != 'D' && *stop != 'd') return {};
  std::string with_e(text);
  with_e[static_cast<std::size_t>(stop - text.data())] = 'e';
  return parse_real(with_e);
}

/// Removes the marks between thousands, and turns the decimal mark into a point.
inline std::optional<double> parse_marked_real(std::string_view text, char decimal_mark) {
  const char other_mark = decimal_mark == '.' ? ',' : '.';
  std::string plain;
  std::size_t at = 0;
  if (text.find_first_of("+-") == 0) plain += text[at++];
  const std::size_t first_digit = at;
  std::size_t run = 0;
  bool grouped = false;
  for (; at < text.size(); ++at) {
    if (is_digit(text[at])) {
      plain += text[at];
      ++run;
    } else if (text[at] == other_mark || text[at] == '\'' || text[at] == ' ') {
      if (grouped ? run != 3 : (run == 0 || run > 3 || text[first_digit] == '0')) return {};
      grouped = true;
      run = 0;
    } else {
      break;
    }
  }
  const std::string_view rest = text.substr(at);
  if ((grouped && run != 3) || rest.find(other_mark) != std::string_view::npos) return {};
  if (grouped && rest.find_first_of("eEdD") != std::string_view::npos) return {};
  plain += rest;
  std::replace(plain.begin(), plain.end(), decimal_mark, '.');
  return parse_real(plain);
}

/// "a+bi", "a - b*j", "bi" or "(a+bj)".
inline std::optional<Number> parse_complex(std::string_view text, char decimal_mark) {
  if (text.starts_with('(') && text.ends_with(')')) text = trimmed(text.substr(1, text.size() - 2));
  if (text.ends_with("im")) text.remove_suffix(1);
  if (text.size() < 2 || !contains("ijIJ", text.substr(text.size() - 1))) return {};
  text.remove_suffix(text.ends_with("*i") || text.ends_with("*j") ? 2 : 1);

  std::size_t sign = 1;
  while (sign < text.size() &&
         !((text[sign] == '+' || text[sign] == '-') && !is_letter(text[sign - 1]))) {
    ++sign;
  }
  std::optional<double> real = 0.0;
  std::string imaginary_text(text);
  if (sign < text.size()) {
    real = parse_marked_real(trimmed(text.substr(0, sign)), decimal_mark);
    const std::string_view digits = trimmed(text.substr(sign + 1));
    // Older NumPy writes 1+-2j, and spreadsheets write 1+i.
    imaginary_text.assign(text[sign] == '-' ? 1 : 0, '-');
    imaginary_text += digits.empty() ? "1" : digits;
  }
  const std::optional<double> imaginary = parse_marked_real(imaginary_text, decimal_mark);
  if (!real || !imaginary) return {};
  return Number{{*real, *imaginary}, true};
}

/// A finite number as people write it: 1.5e3, 1'500, 1+2i, (1-2j). `decimal_mark` is '.' or ',';
/// the other of the two may group thousands.
inline std::optional<Number> parse_number(std::string_view text, char decimal_mark) {
  std::optional<double> real = decimal_mark == '.' ? parse_real(text) : std::nullopt;
  std::optional<Number> number;
  if (!real) {
    std::string ascii(text);
    for (const char* minus : {"\u2212", "\u2013"}) replace_all(ascii, minus, "-");
    replace_all(ascii, "\u2019", "'");
    real = parse_marked_real(ascii, decimal_mark);
    if (!real) number = parse_complex(ascii, decimal_mark);
  }
  if (real) number = Number{*real};
  if (!number || !std::isfinite(number->value.real()) || !std::isfinite(number->value.imag())) {
    return {};
  }
  return number;
}

/// Under either decimal mark.
inline bool is_number_cell(std::string_view text) {
  return parse_number(text, '.') || parse_number(text, ',');
}

/// A whole number, also where it was saved as 3.0 or 3.000e+00.
inline std::optional<std::int64_t> parse_integer(std::string_view text) {
  if (const auto value = number_in<std::int64_t>(text)) return value;
  // Without a decimal mark, "1e5" is more likely a name.
  if (text.find_first_of(".,") == std::string_view::npos) return {};
  const auto number = parse_number(text, contains(text, ".") ? '.' : ',');
  if (!number || number->complex) return {};
  const double real = number->value.real();
  if (real != std::floor(real) || std::abs(real) > 1e15) return {};
  return static_cast<std::int64_t>(real);
}

/// Digits, and at most a minus sign.
inline bool is_bare_integer(std::string_view text) {
  if (text.starts_with('-')) text.remove_prefix(1);
  return !text.empty() && std::ranges::all_of(text, is_digit);
}

enum class CellKind : std::uint8_t {
  empty,
  number,
  /// NaN, Inf, NA, #DIV/0! and the like.
  missing,
  /// A date or a time of day.
  time,
  word,
  /// It starts as a number does, but is none.
  broken
};

/// Whether `text` starts with what a spreadsheet shows for a failed formula.
inline bool starts_with_formula_error(std::string_view text) {
  const std::initializer_list<std::string_view> errors{
      "#N/A",   "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#NV",
      "#WERT!", "#ZAHL!",  "#BEZUG!", "#INF",  "#IND",  "#QNAN",  "#ERROR!"};
  return std::ranges::any_of(errors, [&](std::string_view error) {
    return text.starts_with(error) &&
           (text.size() == error.size() || !is_letter(text[error.size()]));
  });
}

inline bool is_time_text(std::string_view text) {
  // The pattern, with each run of digits as its length and each run of letters as 'a'.
  std::string pattern;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (is_digit(text[i]) && i > 0 && is_digit(text[i - 1])) {
      pattern.back() = std::min<char>(static_cast<char>(pattern.back() + 1), '9');
    } else if (!is_letter(text[i]) || !pattern.ends_with('a')) {
      pattern += is_digit(text[i]) ? '1' : (is_letter(text[i]) ? 'a' : text[i]);
    }
  }
  if (contains(pattern, "1:2") || contains(pattern, "2:2") || pattern.starts_with("8a6")) {
    return true;
  }
  if (pattern.size() < 5 || pattern[1] != pattern[3] || !contains("-/. ", pattern.substr(1, 1))) {
    return false;
  }
  const bool has_year = pattern[0] == '4' || pattern[4] == '4' || pattern[4] == '2';
  return has_year && (pattern[2] == 'a' || (pattern[1] != ' ' && pattern[2] <= '2'));
}

inline CellKind classify_cell(std::string_view text) {
  if (text.empty()) return CellKind::empty;
  if (is_number_cell(text)) return CellKind::number;
  if (parse_real(text) || starts_with_formula_error(text) ||
      is_one_of(lowercase(text), {"na", "n/a", "n.a.", "<na>", "null", "none", "nil", "missing",
                                  "-", "--", "?", ".", "\u2013", "\u2014", "\u221e"})) {
    return CellKind::missing;
  }
  if (is_digit(text.front()) && is_time_text(text)) return CellKind::time;
  const std::size_t start = text.find_first_not_of("+-.,([<>~$=");
  const bool numeric_start = start < text.size() && is_digit(text[start]);
  return numeric_start ? CellKind::broken : CellKind::word;
}

}  // namespace djist::io
