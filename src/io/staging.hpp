#pragma once

#include <algorithm>
#include <filesystem>
#include <vector>

#include "djist/common/error.hpp"
#include "djist/io/file.hpp"

namespace djist::io {

/// A hidden place inside a folder, where new files are made whole before they replace old ones.
/// Throws FileError.
class Staging {
 public:
  /// Makes `folder` if need be, and clears what a killed run left.
  explicit Staging(std::filesystem::path folder)
      : folder_(std::move(folder)), path_(folder_ / ".new") {
    std::error_code ignored;
    made_folder_ = !exists(folder_, ignored);
    prepare_folder(folder_);
    remove_all(path_, ignored);
    prepare_folder(path_);
  }

  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  /// Discards what was not committed, and a `folder` that it made if that is still empty.
  ~Staging() {
    std::error_code ignored;
    remove_all(path_, ignored);
    if (made_folder_) remove(folder_, ignored);
  }

  const std::filesystem::path& path() const { return path_; }
  /// Moves the files into the folder, the one called `last` after all others.
  void commit(const std::filesystem::path& last = {}) const {
    std::vector<std::filesystem::path> names;
    for (const auto& entry : std::filesystem::directory_iterator(path_))
      names.push_back(entry.path().filename());
    std::ranges::sort(names, {}, [&](const auto& name) { return name == last; });
    for (const auto& name : names) {
      std::error_code error;
      rename(path_ / name, folder_ / name, error);
      if (error)
        throw FileError((folder_ / name).string(), "cannot be written: " + error.message());
    }
  }

 private:
  std::filesystem::path folder_;
  std::filesystem::path path_;
  bool made_folder_;
};

}  // namespace djist::io
