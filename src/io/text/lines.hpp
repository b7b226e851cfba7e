#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "io/source.hpp"

namespace djist::io {

/// The lines of a text, as UTF-8. It takes UTF-8, UTF-16 and UTF-32, with or without a byte-order
/// mark, and any line ending. The bytes of other code pages pass through.
class Lines {
 public:
  explicit Lines(Source& source);

  /// False at the end.
  bool next(std::string& line);
  /// Of the last line, from 1.
  std::int64_t number() const { return number_; }
  void rewind();

 private:
  bool refill();
  void decode_wide(const std::string& raw);

  Source& source_;
  std::size_t unit_bytes_ = 1;
  bool big_endian_ = false;
  std::string buffer_;
  std::size_t position_ = 0;
  std::uint32_t high_surrogate_ = 0;
  bool after_return_ = false;
  std::int64_t number_ = 0;
};

/// The whole text, with "\n" after each line.
std::string read_text(Source& source);

}  // namespace djist::io
