#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "io/failure.hpp"
#include "io/text/cell.hpp"

namespace djist::io {

/// A problem folder has this file if its masks pick samples of recordings in time.
inline constexpr const char* recording_mark = "recording.json";

/// The names in a folder, sorted.
inline std::vector<std::string> folder_entries(const std::filesystem::path& folder) {
  std::vector<std::string> names;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error);
       !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    names.push_back(entry->path().filename().string());
  }
  if (error) throw FileError(folder.string(), "the folder cannot be read: " + error.message());
  std::sort(names.begin(), names.end());
  return names;
}

/// The files called `stem`, in either case, with the extension of a format that can hold it.
inline std::vector<std::string> files_called(const std::filesystem::path& folder,
                                             std::string_view stem) {
  std::vector<std::string> names = folder_entries(folder);
  std::erase_if(names, [&](const std::filesystem::path& name) {
    const std::string extension = lowercase(name.extension().string());
    const bool array = is_one_of(
        extension, {".npy", ".npz", ".mat", ".mtx", ".mm", ".csv", ".tsv", ".txt", ".dat"});
    const bool graph = is_one_of(extension, {".edges", ".edgelist", ".graphml", ".dot", ".gv"});
    return lowercase(name.stem().string()) != lowercase(stem) ||
           !(array || (graph && stem == "graph"));
  });
  return names;
}

/// The path of the one name, if there is any. Throws FileError if several could each be `what`.
inline std::optional<std::filesystem::path> only_file(const std::filesystem::path& folder,
                                                      const std::vector<std::string>& names,
                                                      const std::string& what) {
  if (names.empty()) return std::nullopt;
  if (names.size() == 1) return folder / names.front();
  throw FileError(folder.string(), listing(names) + " could each be " + what + "; keep only one");
}

}  // namespace djist::io
