#pragma once  // Internal: not meant for new programs.

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "djist/common/matrix.hpp"
#include "djist/common/shape.hpp"

namespace djist::io {

/// Writes an n x T .npy file, or H x W x T, a few columns at a time. It grows as FILE.partial, and
/// commit() renames it. Throws FileError.
class ColumnWriter {
 public:
  enum class Type : std::uint8_t { real, complex, boolean };

  /// With `keep` above 0 it goes on after that many columns of an earlier writer, which must have
  /// flushed or committed them; any further ones are cut off. `checksum` is what that writer
  /// then had, if it is known. Several `snapshots` in a column get an axis before the last.
  ColumnWriter(std::filesystem::path file, Type type, Index length,
               std::optional<ImageShape> image = {}, std::int64_t keep = 0,
               std::optional<std::uint32_t> checksum = {}, Index snapshots = 1);
  ColumnWriter(const ColumnWriter&) = delete;
  ColumnWriter& operator=(const ColumnWriter&) = delete;
  /// Removes the partial file, unless it holds flushed columns.
  ~ColumnWriter();

  static Type type_of(const AnyVector& values) {
    return is_complex(values) ? Type::complex : Type::real;
  }

  /// Whole columns, one after another. A complex file takes real values too.
  void append(const AnyVector& values);
  void append(const Indicator& values);
  std::int64_t columns() const { return columns_; }

  /// When it returns, all columns so far are on the disk.
  void flush();
  /// The CRC-32 of all columns, as of the last flush().
  std::uint32_t checksum() const { return checksum_; }
  void commit();

 private:
  template <class Value>
  void append_values(const Value* values, std::int64_t size, Type type);
  void reopen(std::optional<std::uint32_t> expected_checksum);
  void add_to_checksum(std::string_view bytes);
  std::string header(std::int64_t columns) const;
  std::int64_t bytes_of(std::int64_t columns) const;
  void write_at(std::int64_t offset, std::string_view bytes);
  void write_pending();

  std::filesystem::path file_;
  std::filesystem::path partial_;
  Type type_;
  Index length_;
  std::optional<ImageShape> image_;
  Index snapshots_;
  std::int64_t columns_;
  bool worth_keeping_;
  std::uint32_t checksum_ = 0;
  /// The last columns, not yet written.
  std::string pending_;
  int descriptor_ = -1;
};

}  // namespace djist::io
