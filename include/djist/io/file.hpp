#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace djist::io {

// All throw FileError with the system's reason, such as "No space left on device".

std::string read_file(const std::filesystem::path& file);

/// Writes a temporary file beside `file`, flushes it to the disk and renames it, so that `file` is
/// either whole or as it was.
void write_file(const std::filesystem::path& file, std::string_view bytes);

/// Creates the folder and its parents, and proves that a file can be written in it. Several
/// processes may call this on one folder at once.
void prepare_folder(const std::filesystem::path& folder);

}  // namespace djist::io
