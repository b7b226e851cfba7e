#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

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
  virtual void rewind();

  /// Reads exactly `count` bytes.
  void read(char* bytes, std::size_t count);
  std::string read(std::size_t count);
  void skip(std::uint64_t count);
  /// The first `count` bytes, or all if there are fewer. Leaves the source rewound.
  std::string head(std::size_t count);
};

class MemorySource final : public Source {
 public:
  /// `bytes` must outlive the source.
  explicit MemorySource(std::string_view bytes) : bytes_(bytes) {}

  std::uint64_t size() const override { return bytes_.size(); }
  std::size_t read_some(char* bytes, std::size_t count) override;
  void rewind() override { position_ = 0; }

 private:
  std::string_view bytes_;
  std::size_t position_ = 0;
};

class FileSource final : public Source {
 public:
  explicit FileSource(const std::filesystem::path& file);
  ~FileSource() override;

  std::uint64_t size() const override { return size_; }
  std::size_t read_some(char* bytes, std::size_t count) override;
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
