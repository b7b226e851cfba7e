#include "io/output_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <utility>

#include "io/failure.hpp"

namespace djist::io {

OutputFile::OutputFile(std::filesystem::path file) : file_(std::move(file)) {
  // Processes on two hosts may share a folder and a process id, so the name is claimed exclusively.
  for (int attempt = 0; descriptor_ < 0; ++attempt) {
    temporary_ = file_.parent_path() / ("." + file_.filename().string() + "." +
                                        std::to_string(::getpid() + attempt) + ".tmp");
    descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && errno != EEXIST) fail();
  }
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void OutputFile::write(std::string_view bytes) {
  constexpr std::size_t buffer_bytes = 1 << 16;
  if (pending_.size() + bytes.size() > buffer_bytes) {
    write_through(pending_);
    pending_.clear();
  }
  if (bytes.size() > buffer_bytes) {
    write_through(bytes);
  } else {
    pending_ += bytes;
  }
}

void OutputFile::commit() {
  write_through(pending_);
  // EINVAL: the file system has nothing to flush to.
  if (::fsync(descriptor_) != 0 && errno != EINVAL) fail();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail();
  if (std::rename(temporary_.c_str(), file_.c_str()) != 0) fail();
  temporary_.clear();
}

void OutputFile::write_through(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) fail();
    bytes.remove_prefix(static_cast<std::size_t>(written));
  }
}

void OutputFile::fail() const {
  const std::string reason = system_reason();
  throw FileError(file_.string(), "cannot be written: " + reason);
}

}  // namespace djist::io
