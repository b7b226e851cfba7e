#include "io/source.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <stdexcept>

#include "io/failure.hpp"

namespace djist::io {

void Source::rewind() { throw std::logic_error("these bytes cannot be read again"); }

void Source::read(char* bytes, std::size_t count) {
  if (read_some(bytes, count) != count) throw FormatError("the file is cut off");
}

std::string Source::read(std::size_t count) {
  std::string bytes(count, '\0');
  read(bytes.data(), count);
  return bytes;
}

void Source::skip(std::uint64_t count) {
  std::array<char, 1 << 14> scratch;
  while (count > 0) {
    const std::size_t now = std::min<std::uint64_t>(count, scratch.size());
    read(scratch.data(), now);
    count -= now;
  }
}

std::string Source::head(std::size_t count) {
  std::string bytes(count, '\0');
  rewind();
  bytes.resize(read_some(bytes.data(), count));
  rewind();
  return bytes;
}

std::size_t MemorySource::read_some(char* bytes, std::size_t count) {
  const std::size_t copied = bytes_.copy(bytes, count, position_);
  position_ += copied;
  return copied;
}

// Without O_NONBLOCK, opening a named pipe would wait for a writer for ever.
FileSource::FileSource(const std::filesystem::path& file)
    : descriptor_(::open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  if (descriptor_ < 0) throw FormatError("cannot be read: " + system_reason());
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) {
    ::close(descriptor_);
    throw FormatError(S_ISDIR(status.st_mode) ? "it is a folder, not a file"
                                              : "it is not a regular file");
  }
  size_ = static_cast<std::uint64_t>(status.st_size);
}

FileSource::~FileSource() { ::close(descriptor_); }

std::size_t FileSource::read_some(char* bytes, std::size_t count) {
  std::size_t done = 0;
  while (done < count) {
    const ssize_t got =
        ::pread(descriptor_, bytes + done, count - done, static_cast<off_t>(position_));
    if (got == 0) break;
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) throw FormatError("cannot be read: " + system_reason());
    done += static_cast<std::size_t>(got);
    position_ += static_cast<std::uint64_t>(got);
  }
  return done;
}

}  // namespace djist::io
