#pragma once

#include <filesystem>
#include <string>

#include "djist/network/communicator.hpp"

namespace djist {

/// Keeps other runs out of a folder. Each rank locks a file of its own, so the folder may be shared
/// or lie on each host's disk. The system frees the locks of a run that is killed.
class FolderLock {
 public:
  /// Collective. It makes the folder. `option` is the flag that named it, without its dashes.
  FolderLock(const Communicator& ranks, const std::filesystem::path& folder,
             const std::string& option);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock() { release(); }

 private:
  /// False if another run holds it.
  bool acquire();
  void release();

  std::filesystem::path file_;
  int descriptor_ = -1;
};

}  // namespace djist
