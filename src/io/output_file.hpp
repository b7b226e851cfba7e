#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "djist/common/error.hpp"
#include "djist/io/file.hpp"
#include "io/failure.hpp"

namespace djist::io {

/// Throws a FileError about `file`, with the reason in errno.
[[noreturn]] inline void fail_writing(const std::filesystem::path& file) {
  const std::string reason = system_reason();
  throw FileError(file.string(), "cannot be written: " + reason);
}

/// Unlike the system's write, it does not stop halfway. Failures name `file`.
inline void write_fully(int descriptor, std::string_view bytes, const std::filesystem::path& file) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) fail_writing(file);
    bytes.remove_prefix(static_cast<std::size_t>(written));
  }
}

/// A file that is written piece by piece, yet appears whole or not at all: the pieces go to a
/// temporary file, which commit() renames and the destructor otherwise removes. Throws FileError.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path file) : file_(std::move(file)) {
    // Processes on two hosts may share a folder and a process id, so the name is claimed
    // exclusively.
    for (int attempt = 0; descriptor_ < 0; ++attempt) {
      temporary_ = file_.parent_path() / ("." + file_.filename().string() + "." +
                                          std::to_string(::getpid() + attempt) + ".tmp");
      descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      if (descriptor_ < 0 && errno != EEXIST) fail_writing(file_);
    }
  }

  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  ~OutputFile() {
    if (descriptor_ >= 0) ::close(descriptor_);
    if (!temporary_.empty()) ::unlink(temporary_.c_str());
  }

  void write(std::string_view bytes) {
    constexpr std::size_t buffer_bytes = 1 << 16;
    if (pending_.size() + bytes.size() <= buffer_bytes) {
      pending_ += bytes;
      return;
    }
    write_fully(descriptor_, pending_, file_);
    write_fully(descriptor_, bytes, file_);
    pending_.clear();
  }

  /// Writes values as they lie in memory.
  template <class Value>
  void write_raw(const Value* values, std::ptrdiff_t count = 1) {
    write({reinterpret_cast<const char*>(values), static_cast<std::size_t>(count) * sizeof(Value)});
  }

  void commit() {
    write_fully(descriptor_, pending_, file_);
    // EINVAL: the file system has nothing to flush to.
    if (::fsync(descriptor_) != 0 && errno != EINVAL) fail_writing(file_);
    if (::close(std::exchange(descriptor_, -1)) != 0) fail_writing(file_);
    if (std::rename(temporary_.c_str(), file_.c_str()) != 0) fail_writing(file_);
    temporary_.clear();
  }

 private:
  std::filesystem::path file_;
  std::filesystem::path temporary_;
  std::string pending_;
  int descriptor_ = -1;
};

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
