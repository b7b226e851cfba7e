#pragma once

#include <concepts>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace djist::report {

/// Safe as content and as a quoted attribute, in HTML and in XML. Whatever XML forbids (control
/// characters, broken UTF-8) becomes U+FFFD.
std::string escaped(std::string_view text);

/// A data: address of the document, safe in a double-quoted attribute.
std::string svg_address(std::string_view svg);

/// Lower-case letters, digits, dots and single dashes, for file names and anchors.
std::string slug(std::string_view text);

/// At most `characters` long, ending in an ellipsis if it was cut.
std::string shortened(std::string_view text, std::size_t characters);

/// A generous guess in pixels, since the reader's font is not known.
double text_width(std::string_view text, double font_size);

/// Rounded to a whole number, as in "32,938".
std::string grouped(double value);
std::string grouped(std::integral auto count) { return grouped(static_cast<double>(count)); }
/// Three digits, as in "0.921" and "6.3e-5"; from 1,000 up as grouped().
std::string figure_of(double value);
/// All the digits that a user would have typed.
std::string exact(double value);
/// "1 node", "2 nodes".
std::string counted(auto count, const std::string& noun) {
  return grouped(count) + " " + noun + (count == 1 ? "" : "s");
}

std::string joined(const std::vector<std::string>& parts, std::string_view separator);
/// The first few, and how many more there are.
std::string some_of(const std::vector<std::string>& names);
/// The last part only, so that a page does not depend on where it was made from.
std::string folder_name(const std::filesystem::path& folder);
/// The words as a POSIX shell needs them.
std::string shell_line(std::vector<std::string> words);

}  // namespace djist::report
