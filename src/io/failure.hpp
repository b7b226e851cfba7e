#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <new>
#include <span>
#include <string>
#include <string_view>

#include "djist/common/error.hpp"

namespace djist::io {

/// What a parser throws. Parsers see bytes, not files: naming() adds the file.
class FormatError : public InputError {
 public:
  using InputError::InputError;
  FormatError(std::int64_t line, const std::string& cause)
      : InputError("line " + std::to_string(line) + ": " + cause) {}
};

/// Calls `action`, and turns what it finds wrong into a FileError about `file`.
template <class Action>
auto naming(const std::filesystem::path& file, Action action) {
  try {
    return action();
  } catch (const FormatError& error) {
    throw FileError(file.string(), error.what());
  } catch (const std::bad_alloc&) {
    throw FileError(file.string(), "there is not enough free memory to hold it");
  }
}

/// The text of the current errno.
std::string system_reason();

/// Valid UTF-8 on one line: control characters and stray bytes become \xNN.
std::string printable(std::string_view text);
/// A piece of a user's file for a message: printable, shortened, and in quotes.
std::string excerpt(std::string_view text);
/// "a, b and c"; a long list is shortened.
std::string listing(std::span<const std::string> items);
/// "3 x 4"
std::string shape_text(std::span<const std::int64_t> shape);
/// "1 row", "2 rows"
std::string counted(std::int64_t count, std::string_view noun);

}  // namespace djist::io
