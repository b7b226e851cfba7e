#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace djist::io {

/// Throws a FileError about `file`, with the reason in errno.
[[noreturn]] void fail_writing(const std::filesystem::path& file);
/// Unlike the system's write, it does not stop halfway. Failures name `file`.
void write_fully(int descriptor, std::string_view bytes, const std::filesystem::path& file);

/// A file that is written piece by piece, yet appears whole or not at all: the pieces go to a
/// temporary file, which commit() renames and the destructor otherwise removes. Throws FileError.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path file);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view bytes);
  /// Writes values as they lie in memory.
  template <class Value>
  void write_raw(const Value* values, std::ptrdiff_t count = 1) {
    write({reinterpret_cast<const char*>(values), static_cast<std::size_t>(count) * sizeof(Value)});
  }
  void commit();

 private:
  std::filesystem::path file_;
  std::filesystem::path temporary_;
  std::string pending_;
  int descriptor_ = -1;
};

}  // namespace djist::io
