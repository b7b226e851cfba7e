#include "io/array/zip_archive.hpp"

#if DJIST_HAS_LIBZIP

#include <zip.h>

#include <algorithm>

#include "io/failure.hpp"
#include "io/limits.hpp"

namespace djist::io {
namespace {

[[noreturn]] void fail_archive(const std::string& reason) {
  throw FormatError("the archive is cut off or damaged (" + reason + ")");
}

/// Takes over `source`, which is null if making it set `error`.
zip* open_archive(zip_source_t* source, zip_error_t& error) {
  zip* handle = source != nullptr ? zip_open_from_source(source, ZIP_RDONLY, &error) : nullptr;
  const std::string reason = zip_error_strerror(&error);
  zip_error_fini(&error);
  if (handle != nullptr) return handle;
  zip_source_free(source);
  fail_archive(reason);
}

class MemberSource final : public Source {
 public:
  MemberSource(zip* archive, const zip_stat_t& status)
      : archive_(archive), index_(status.index), size_(status.size) {}

  std::uint64_t size() const override { return size_; }

  std::size_t read_some(char* bytes, std::size_t count) override {
    if (!member_) member_.reset(zip_fopen_index(archive_, index_, 0));
    if (!member_) fail_archive(zip_strerror(archive_));
    const zip_int64_t got = zip_fread(member_.get(), bytes, std::min(count, size_ - position_));
    if (got < 0) fail_archive(zip_file_strerror(member_.get()));
    position_ += static_cast<std::uint64_t>(got);
    // libzip compares the checksum only when it is asked for more than there is.
    char beyond = 0;
    if (position_ == size_ && zip_fread(member_.get(), &beyond, 1) != 0) {
      fail_archive("a member fails its checksum");
    }
    return static_cast<std::size_t>(got);
  }

  void rewind() override {
    member_.reset();
    position_ = 0;
  }

 private:
  zip* archive_;
  std::uint64_t index_;
  std::uint64_t size_;
  std::uint64_t position_ = 0;
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> member_{nullptr, zip_fclose};
};

}  // namespace

ZipArchive::ZipArchive(zip* handle, std::uint64_t bytes)
    : handle_(handle, zip_discard), bytes_(bytes) {}

ZipArchive ZipArchive::from_file(const std::filesystem::path& file) {
  const std::uint64_t bytes = FileSource(file).size();
  zip_error_t error;
  zip_error_init(&error);
  return {open_archive(zip_source_file_create(file.c_str(), 0, -1, &error), error), bytes};
}

ZipArchive ZipArchive::from_memory(std::string_view bytes) {
  zip_error_t error;
  zip_error_init(&error);
  return {open_archive(zip_source_buffer_create(bytes.data(), bytes.size(), 0, &error), error),
          bytes.size()};
}

std::vector<std::string> ZipArchive::members() const {
  std::vector<std::string> names;
  const zip_int64_t count = zip_get_num_entries(handle_.get(), 0);
  for (zip_int64_t i = 0; i < count; ++i) {
    const char* name = zip_get_name(handle_.get(), static_cast<zip_uint64_t>(i), 0);
    if (name != nullptr) names.emplace_back(name);
  }
  return names;
}

std::unique_ptr<Source> ZipArchive::open(const std::string& member) const {
  zip_stat_t status;
  if (zip_stat(handle_.get(), member.c_str(), 0, &status) != 0) {
    throw FormatError("the archive lacks " + excerpt(member));
  }
  const double ratio = status.comp_method == ZIP_CM_STORE ? 1 : best_compression;
  if (status.comp_size > bytes_ ||
      static_cast<double>(status.size) > ratio * static_cast<double>(status.comp_size)) {
    fail_archive(excerpt(member) + " claims more than the file can hold");
  }
  return std::make_unique<MemberSource>(handle_.get(), status);
}

}  // namespace djist::io

#else

#include "io/failure.hpp"

namespace djist::io {

ZipArchive ZipArchive::from_memory(std::string_view /*bytes*/) {
  fail_without_library("libzip", "save each array as .npy, or a sparse one as .mtx");
}
ZipArchive ZipArchive::from_file(const std::filesystem::path& /*file*/) { return from_memory(""); }

// No archive is ever opened.
std::vector<std::string> ZipArchive::members() const { return {}; }
std::unique_ptr<Source> ZipArchive::open(const std::string& /*member*/) const { return nullptr; }

}  // namespace djist::io

#endif
