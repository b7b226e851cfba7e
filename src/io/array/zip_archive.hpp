#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "io/source.hpp"

struct zip;

namespace djist::io {

/// A ZIP archive, read through libzip. Failures are FormatErrors.
class ZipArchive {
 public:
  static ZipArchive from_file(const std::filesystem::path& file);
  /// `bytes` must outlive the archive.
  static ZipArchive from_memory(std::string_view bytes);

  std::vector<std::string> members() const;
  /// The source must not outlive the archive. Reading it to its end verifies its checksum.
  std::unique_ptr<Source> open(const std::string& member) const;

 private:
  ZipArchive(zip* handle, std::uint64_t bytes);

  std::unique_ptr<zip, void (*)(zip*)> handle_;
  std::uint64_t bytes_;
};

}  // namespace djist::io
