#pragma once

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <concepts>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "djist/common/wording.hpp"

namespace djist::report {

/// The bytes of the first character, or 0 if XML does not allow it.
inline std::size_t xml_character_bytes(std::string_view text) {
  if (text.starts_with("\uFFFE") || text.starts_with("\uFFFF")) return 0;
  return text[0] == '\n' || text[0] == '\t' ? 1 : printable_length(text);
}

/// Safe as content and as a quoted attribute, in HTML and in XML. Whatever XML forbids (control
/// characters, broken UTF-8) becomes U+FFFD.
inline std::string escaped(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t bytes = xml_character_bytes(text);
    if (bytes == 0) {
      result += "\uFFFD";
    } else if (std::string_view("&<>\"'").find(text[0]) != std::string_view::npos) {
      result += fmt::format("&#{};", static_cast<int>(text[0]));
    } else {
      result += text.substr(0, bytes);
    }
    text.remove_prefix(std::max<std::size_t>(bytes, 1));
  }
  return result;
}

inline bool is_alphanumeric(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
}

/// A data: address of the document, safe in a double-quoted attribute.
inline std::string svg_address(std::string_view svg) {
  std::string address = "data:image/svg+xml;charset=utf-8,";
  for (const char c : svg) {
    if (is_alphanumeric(c) || std::string_view(" -.,=/:;()'").find(c) != std::string_view::npos) {
      address += c;
    } else {
      address += fmt::format("%{:02X}", static_cast<unsigned char>(c));
    }
  }
  return address;
}

/// Lower-case letters, digits, dots and single dashes, for file names and anchors.
inline std::string slug(std::string_view text) {
  constexpr std::size_t longest = 120;
  std::string result;
  for (const char c : text.substr(0, longest)) {
    if (is_alphanumeric(c) || (c == '.' && !result.empty())) {
      result += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    } else if (!result.empty() && result.back() != '-') {
      result += '-';
    }
  }
  if (result.ends_with('-')) result.pop_back();
  return result;
}

inline bool continues_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

/// At most `characters` long, ending in an ellipsis if it was cut.
inline std::string shortened(std::string_view text, std::size_t characters) {
  std::size_t seen = 0;
  std::size_t cut = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (continues_character(text[i])) continue;
    if (++seen == characters) cut = i;
    if (seen > characters) return std::string(text.substr(0, cut)) + "…";
  }
  return std::string(text);
}

/// A generous guess in pixels, since the reader's font is not known.
inline double text_width(std::string_view text, double font_size) {
  double ems = 0;
  for (const char c : text) {
    if (continues_character(c)) continue;
    const bool narrow = std::string_view(" .,:;-ijltfrI()").find(c) != std::string_view::npos;
    const bool wide = c == 'm' || c == 'w' || c == 'M' || c == 'W' || c == '=' || c == '%';
    ems += narrow ? 0.35 : wide ? 0.92 : c >= 'A' && c <= 'Z' ? 0.72 : 0.63;
  }
  return ems * font_size;
}

/// "1e-05" becomes "1e-5", and "1e+06" becomes "1e6".
inline std::string with_short_exponent(const std::string& number) {
  const std::size_t at = number.find('e');
  if (at == std::string::npos) return number;
  return number.substr(0, at + 1) + std::to_string(std::stoi(number.substr(at + 1)));
}

/// Rounded to a whole number, as in "32,938".
inline std::string grouped(double value) {
  if (!(std::abs(value) < 1e15)) return with_short_exponent(fmt::format("{:.3g}", value));
  return with_commas(std::llround(value));
}

std::string grouped(std::integral auto count) { return grouped(static_cast<double>(count)); }

/// Three digits, as in "0.921" and "6.3e-5"; from 1,000 up as grouped().
inline std::string figure_of(double value) {
  if (std::abs(value) >= 999.5) return grouped(value);
  if (value != 0 && std::abs(value) < 1e-3) {
    return with_short_exponent(fmt::format("{:.2e}", value));
  }
  return fmt::format("{:.3g}", value);
}

/// All the digits that a user would have typed.
inline std::string exact(double value) {
  return with_short_exponent(fmt::format("{:.12g}", value));
}

/// "1 node", "2 nodes".
std::string counted(auto count, const std::string& noun) {
  return grouped(count) + " " + noun + (count == 1 ? "" : "s");
}

inline std::string joined(const std::vector<std::string>& parts, std::string_view separator) {
  std::string result;
  for (const std::string& part : parts) {
    if (!result.empty() && !part.empty()) result += separator;
    result += part;
  }
  return result;
}

/// The first few, and how many more there are.
inline std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t most = 12;
  if (names.size() <= most) return joined(names, ", ");
  return fmt::format("{} and {} more", joined({names.begin(), names.begin() + most}, ", "),
                     names.size() - most);
}

/// The last part only, so that a page does not depend on where it was made from.
inline std::string folder_name(const std::filesystem::path& folder) {
  return std::filesystem::canonical(folder).filename().string();
}

/// The words as a POSIX shell needs them.
inline std::string shell_line(std::vector<std::string> words) {
  for (std::string& word : words) word = shell_quoted(word);
  return joined(words, " ");
}

}  // namespace djist::report
