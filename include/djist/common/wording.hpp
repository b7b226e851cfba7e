#pragma once  // Internal: not meant for new programs.

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

// Pieces of messages and tables. None depends on the locale.

namespace djist {

/// The length of the printable UTF-8 character that starts `text`, or 0 if none does.
std::size_t printable_length(std::string_view text);
/// Valid UTF-8 on one line: control characters and stray bytes become \xNN.
std::string printable(std::string_view text);
/// A piece of a user's file for a message: printable, shortened, and in quotes.
std::string excerpt(std::string_view text);
/// "a, b and c"; a long list is shortened.
std::string listing(std::span<const std::string> items);
/// `word`, quoted for a POSIX shell if it needs to be.
std::string shell_quoted(const std::string& word);

/// "32,938"
std::string with_commas(std::int64_t number);
/// "1 row", "2 rows"
std::string counted(std::int64_t count, std::string_view noun);
/// The shortest text that reads back as `value`; the same with every library.
std::string exact_text(double value);

}  // namespace djist
