#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <string_view>

#include "djist/common/error.hpp"

namespace djist::study {

/// A file descriptor, for appending without a buffer and for locking. Errors are FileErrors.
class OpenFile {
 public:
  OpenFile(std::filesystem::path path, int flags)
      : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
    require(descriptor_ >= 0);
  }
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile() { ::close(descriptor_); }

  void append(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
      require(written >= 0 || errno == EINTR);
      bytes.remove_prefix(std::max<ssize_t>(written, 0));
    }
  }
  void sync() const { require(::fdatasync(descriptor_) == 0); }

  /// False if another process holds any of these bytes. The lock ends with the process, however it
  /// dies. Some cluster file systems have no locks; there we do without.
  bool lock(int command, short type, off_t first, off_t count) const {
    struct flock range {};
    range.l_type = type;
    range.l_whence = SEEK_SET;
    range.l_start = first;
    range.l_len = count;
    while (::fcntl(descriptor_, command, &range) != 0) {
      if (errno != EINTR) return errno != EAGAIN && errno != EACCES;
    }
    return true;
  }

 private:
  void require(bool succeeded) const {
    if (!succeeded) throw FileError(path_.string(), std::strerror(errno));
  }

  std::filesystem::path path_;
  int descriptor_;
};

}  // namespace djist::study
