#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <string>
#include <utility>

#include "common/require.hpp"
#include "djist/io/file.hpp"
#include "djist/network/communicator.hpp"
#include "io/failure.hpp"

namespace djist {

/// Keeps other runs out of a folder. Each rank locks a file of its own, so the folder may be shared
/// or lie on each host's disk. The system frees the locks of a run that is killed.
class FolderLock {
 public:
  /// Collective. It makes the folder. `option` is the flag that named it, without its dashes.
  FolderLock(const Communicator& ranks, const std::filesystem::path& folder,
             const std::string& option)
      : FolderLock(folder / ("." + option + "-" + std::to_string(ranks.rank()) + ".lock")) {
    // Rank 0 goes first, so that of two runs that start together, one gets all the locks.
    for (const bool first : {true, false}) {
      ranks.together([&] {
        if (first != (ranks.rank() == 0)) return;
        io::prepare_folder(folder);
        require(acquire(), folder,
                "another run is using it; wait for that, or choose another --" + option);
      });
    }
  }

  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock() {
    if (descriptor_ < 0) return;
    ::unlink(file_.c_str());
    ::close(descriptor_);
  }

 private:
  /// Once this has run, the destructor frees the lock even if the public constructor throws.
  explicit FolderLock(std::filesystem::path file) : file_(std::move(file)) {}

  /// False if another run holds it.
  bool acquire() {
    while (true) {
      const int descriptor = ::open(file_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
      if (descriptor < 0)
        throw FileError(file_.string(), "cannot be written: " + io::system_reason());
      // Any other error is a file system without locks, on which the run must still work.
      if (::flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        ::close(descriptor);
        return false;
      }
      // Its last holder may have removed the file in between.
      struct stat held {};
      struct stat named {};
      if (::fstat(descriptor, &held) != 0 ||
          (::stat(file_.c_str(), &named) == 0 && held.st_ino == named.st_ino)) {
        descriptor_ = descriptor;
        return true;
      }
      ::close(descriptor);
    }
  }

  std::filesystem::path file_;
  int descriptor_ = -1;
};

}  // namespace djist
