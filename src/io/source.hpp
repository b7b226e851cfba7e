#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>

#include "io/failure.hpp"

namespace djist::io {

/// Bytes that a parser reads in order: a file, a member of an archive, or memory.
/// Failures are FormatErrors.
class Source {
 public:
  Source() = default;
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  virtual ~Source() = default;

  virtual std::uint64_t size() const = 0;
  /// Reads `count` bytes, or fewer at the end, and returns how many.
  virtual std::size_t read_some(char* bytes, std::size_t count) = 0;
  /// Throws std::logic_error unless overridden: what is unpacked can be read only once.
  virtual void rewind() { throw std::logic_error("these bytes cannot be read again"); }

  /// Reads exactly `count` bytes.
  void read(char* bytes, std::size_t count) {
    if (read_some(bytes, count) != count) throw FormatError("the file is cut off");
  }

  std::string read(std::size_t count) {
    std::string bytes(count, '\0');
    read(bytes.data(), count);
    return bytes;
  }

  void skip(std::uint64_t count) {
    std::array<char, 1 << 14> scratch;
    while (count > 0) {
      const std::size_t now = std::min<std::uint64_t>(count, scratch.size());
      read(scratch.data(), now);
      count -= now;
    }
  }

  /// The first `count` bytes, or all if there are fewer. Leaves the source rewound.
  std::string head(std::size_t count) {
    std::string bytes(count, '\0');
    rewind();
    bytes.resize(read_some(bytes.data(), count));
    rewind();
    return bytes;
  }
};

class MemorySource final : public Source {
 public:
  /// `bytes` must outlive the source.
  explicit MemorySource(std::string_view bytes) : bytes_(bytes) {}

  std::uint64_t size() const override { return bytes_.size(); }

  std::size_t read_some(char* bytes, std::size_t count) override {
    const std::size_t copied = bytes_.copy(bytes, count, position_);
    position_ += copied;
    return copied;
  }

  void rewind() override { position_ = 0; }

 private:
  std::string_view bytes_;
  std::size_t position_ = 0;
};

class FileSource final : public Source {
 public:
  // Without O_NONBLOCK, opening a named pipe would wait for a writer for ever.
  explicit FileSource(const std::filesystem::path& file)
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

  ~FileSource() override { ::close(descriptor_); }

  std::uint64_t size() const override { return size_; }

  std::size_t read_some(char* bytes, std::size_t count) override {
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

  void rewind() override { position_ = 0; }
  std::uint64_t position() const { return position_; }
  void seek(std::uint64_t position) { position_ = position; }

 private:
  int descriptor_;
  std::uint64_t size_ = 0;
  std::uint64_t position_ = 0;
};

/// The number in as many bytes as a Word has, or fewer.
template <class Word = std::uint32_t>
Word word_from(std::string_view bytes, bool big_endian) {
  Word word = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    word = word << 8U | static_cast<unsigned char>(bytes[big_endian ? i : bytes.size() - 1 - i]);
  }
  return word;
}

}  // namespace djist::io
