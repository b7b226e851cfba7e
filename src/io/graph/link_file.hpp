#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "djist/common/link_table.hpp"

namespace djist::io {

/// A file's content, inflated if it is gzipped. Throws FileError.
std::string read_perhaps_gzipped(const std::filesystem::path& file);

/// Reads a table of links or a K7 trace; docs/events.md gives both formats. Nodes go by their
/// numbers, or by `ids` unless that is empty. The solve begins `start_seconds` into the table's
/// time. Throws FileError, which names `file`.
LinkTable parse_links(const std::string& file, std::string_view text, int nodes,
                      const std::vector<std::string>& ids, double start_seconds);

}  // namespace djist::io
