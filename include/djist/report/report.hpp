#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace djist::report {

struct Picture {
  /// Such as "network.svg": letters, digits, dots and dashes only.
  std::string file_name;
  /// A whole SVG document.
  std::string svg;
};

struct Report {
  /// One page that needs nothing else, and holds no script.
  std::string html;
  /// The page's plots, in order.
  std::vector<Picture> pictures;
  /// What the page warns of, such as nodes that are left out.
  std::vector<std::string> notes;
};

/// Reports on the result of a run or of a sweep. The same folder always gives the same bytes.
/// Throws FileError if the folder is unfinished, damaged or of a newer format.
Report make_report(const std::filesystem::path& folder);

/// Whether `html` begins as every Report::html does.
bool is_report(std::string_view html);

}  // namespace djist::report
