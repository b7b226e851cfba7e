#include "report/text.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>

#include "djist/common/wording.hpp"

namespace djist::report {
namespace {

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

bool is_plain(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
}

/// The bytes of the first character, or 0 if XML does not allow it.
std::size_t character_bytes(std::string_view text) {
  if (text.starts_with("\uFFFE") || text.starts_with("\uFFFF")) return 0;
  return text[0] == '\n' || text[0] == '\t' ? 1 : printable_length(text);
}

/// "1e-05" becomes "1e-5", and "1e+06" becomes "1e6".
std::string with_short_exponent(const std::string& number) {
  const std::size_t at = number.find('e');
  if (at == std::string::npos) return number;
  return number.substr(0, at + 1) + std::to_string(std::stoi(number.substr(at + 1)));
}

}  // namespace

std::string escaped(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t bytes = character_bytes(text);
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

std::string svg_address(std::string_view svg) {
  std::string address = "data:image/svg+xml;charset=utf-8,";
  for (const char c : svg) {
    if (is_plain(c) || std::string_view(" -.,=/:;()'").find(c) != std::string_view::npos) {
      address += c;
    } else {
      address += fmt::format("%{:02X}", static_cast<unsigned char>(c));
    }
  }
  return address;
}

std::string slug(std::string_view text) {
  constexpr std::size_t longest = 120;
  std::string result;
  for (const char c : text.substr(0, longest)) {
    if (is_plain(c) || (c == '.' && !result.empty())) {
      result += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    } else if (!result.empty() && result.back() != '-') {
      result += '-';
    }
  }
  if (result.ends_with('-')) result.pop_back();
  return result;
}

std::string shortened(std::string_view text, std::size_t characters) {
  std::size_t seen = 0;
  std::size_t cut = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (continues_character(text[i])) continue;
    if (++seen == characters) cut = i;
    if (seen > characters) return std::string(text.substr(0, cut)) + "…";
  }
  return std::string(text);
}

double text_width(std::string_view text, double font_size) {
  double ems = 0;
  for (const char c : text) {
    if (continues_character(c)) continue;
    const bool narrow = std::string_view(" .,:;-ijltfrI()").find(c) != std::string_view::npos;
    const bool wide = c == 'm' || c == 'w' || c == 'M' || c == 'W' || c == '=' || c == '%';
    ems += narrow ? 0.35 : wide ? 0.92 : c >= 'A' && c <= 'Z' ? 0.72 : 0.63;
  }
  return ems * font_size;
}

std::string grouped(double value) {
  if (!(std::abs(value) < 1e15)) return with_short_exponent(fmt::format("{:.3g}", value));
  return with_commas(std::llround(value));
}

std::string figure_of(double value) {
  if (std::abs(value) >= 999.5) return grouped(value);
  if (value != 0 && std::abs(value) < 1e-3) {
    return with_short_exponent(fmt::format("{:.2e}", value));
  }
  return fmt::format("{:.3g}", value);
}

std::string exact(double value) { return with_short_exponent(fmt::format("{:.12g}", value)); }

std::string joined(const std::vector<std::string>& parts, std::string_view separator) {
  std::string result;
  for (const std::string& part : parts) {
    if (!result.empty() && !part.empty()) result += separator;
    result += part;
  }
  return result;
}

std::string some_of(const std::vector<std::string>& names) {
  constexpr std::size_t most = 12;
  if (names.size() <= most) return joined(names, ", ");
  return fmt::format("{} and {} more", joined({names.begin(), names.begin() + most}, ", "),
                     names.size() - most);
}

std::string folder_name(const std::filesystem::path& folder) {
  return std::filesystem::canonical(folder).filename().string();
}

std::string shell_line(std::vector<std::string> words) {
  for (std::string& word : words) word = shell_quoted(word);
  return joined(words, " ");
}

}  // namespace djist::report
