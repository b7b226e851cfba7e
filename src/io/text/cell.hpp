#pragma once

#include <complex>
#include <cstdint>
#include <optional>
#include <string_view>

namespace djist::io {

// What one cell of a text file says. Nothing here depends on the locale.

struct Number {
  std::complex<double> value{};
  /// Whether it was written with an imaginary part.
  bool complex = false;
};

/// A real number as C or Fortran prints it. NaN and infinities are passed on.
std::optional<double> parse_real(std::string_view text);

/// A finite number as people write it: 1.5e3, 1'500, 1+2i, (1-2j). `decimal_mark` is '.' or ',';
/// the other of the two may group thousands.
std::optional<Number> parse_number(std::string_view text, char decimal_mark);

/// A whole number, also where it was saved as 3.0 or 3.000e+00.
std::optional<std::int64_t> parse_integer(std::string_view text);

/// Digits, and at most a minus sign.
bool is_bare_integer(std::string_view text);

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

CellKind classify_cell(std::string_view text);

/// Whether `text` starts with what a spreadsheet shows for a failed formula.
bool starts_with_formula_error(std::string_view text);

}  // namespace djist::io
