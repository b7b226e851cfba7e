#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace djist::io {

/// A problem folder has this file if its masks pick samples of recordings in time.
inline constexpr const char* recording_mark = "recording.json";

/// The names in a folder, sorted.
std::vector<std::string> folder_entries(const std::filesystem::path& folder);

/// The files called `stem`, in either case, with the extension of a format that can hold it.
std::vector<std::string> files_called(const std::filesystem::path& folder, std::string_view stem);

/// The path of the one name, if there is any. Throws FileError if several could each be `what`.
std::optional<std::filesystem::path> only_file(const std::filesystem::path& folder,
                                               const std::vector<std::string>& names,
                                               const std::string& what);

}  // namespace djist::io
