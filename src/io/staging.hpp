#pragma once

#include <filesystem>

namespace djist::io {

/// A hidden place inside a folder, where new files are made whole before they replace old ones.
/// Throws FileError.
class Staging {
 public:
  /// Makes `folder` if need be, and clears what a killed run left.
  explicit Staging(std::filesystem::path folder);
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  /// Discards what was not committed, and a `folder` that it made if that is still empty.
  ~Staging();

  const std::filesystem::path& path() const { return path_; }
  /// Moves the files into the folder, the one called `last` after all others.
  void commit(const std::filesystem::path& last = {}) const;

 private:
  std::filesystem::path folder_;
  std::filesystem::path path_;
  bool made_folder_;
};

}  // namespace djist::io
