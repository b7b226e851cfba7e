#pragma once  // Internal: not meant for new programs.

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace djist::io {

// All throw FileError with the system's reason, such as "No space left on device".

std::string read_file(const std::filesystem::path& file);

/// Writes a temporary file beside `file`, flushes it to the disk and renames it, so that `file` is
/// either whole or as it was.
void write_file(const std::filesystem::path& file, std::string_view bytes);

/// Creates the folder and its parents, and proves that a file can be written in it. Several
/// processes may call this on one folder at once.
void prepare_folder(const std::filesystem::path& folder);

/// Removes a file or an empty folder, if it is there.
void remove_file(const std::filesystem::path& file);

/// Throws if `file`, which is about to be replaced or removed, is one of `inputs`. These may end in
/// ":NAME".
void refuse_to_replace_input(const std::filesystem::path& file,
                             const std::vector<std::filesystem::path>& inputs);

}  // namespace djist::io
