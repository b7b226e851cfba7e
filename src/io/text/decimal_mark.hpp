#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "io/array/array.hpp"
#include "io/text/cell.hpp"
#include "io/text/records.hpp"

namespace djist::io {

/// Finds whether a file's decimal mark is the point or the comma, from all its numbers.
class DecimalMark {
 public:
  /// The number under whichever mark makes it one.
  std::optional<Number> observe(std::string_view cell, std::int64_t line);
  /// Throws FormatError if the file mixes the two, or could mean either.
  char decide(char delimiter) const;

 private:
  struct Witness {
    std::string cell;
    std::int64_t line = 0;

    void note(std::string_view text, std::int64_t at);
    explicit operator bool() const { return line > 0; }
  };
  struct Evidence {
    /// A number that needs this decimal mark, such as 0.5.
    Witness certain;
    /// One in which this mark may group thousands instead, such as 1.234.
    Witness doubtful;
    /// Whether a certain one groups thousands with the other mark, as 1,234.5 does.
    bool groups = false;
  };

  Evidence point_;
  Evidence comma_;
};

/// Whether a file that commas seem to cut into two columns is one column with decimal commas.
/// Throws FormatError if that cannot be told.
bool is_decimal_comma_column(Records& records, const Wanted& wanted);

}  // namespace djist::io
