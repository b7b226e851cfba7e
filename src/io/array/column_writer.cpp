#include "djist/io/column_writer.hpp"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <stdexcept>
#include <utility>
#include <vector>

#include "io/array/column_reader.hpp"
#include "io/array/npy.hpp"
#include "io/failure.hpp"
#include "io/output_file.hpp"

namespace djist::io {

ColumnWriter::ColumnWriter(std::filesystem::path file, Type type, Index length,
                           std::optional<ImageShape> image, std::int64_t keep,
                           std::optional<std::uint32_t> checksum, Index snapshots)
    : file_(std::move(file)),
      partial_(file_.string() + ".partial"),
      type_(type),
      length_(length),
      image_(image),
      snapshots_(snapshots),
      columns_(keep),
      worth_keeping_(keep > 0) {
  if (length < 1 || keep < 0 || (image && std::int64_t{image->height} * image->width != length)) {
    throw std::invalid_argument("a column's length does not fit its shape");
  }
  if (keep > 0) reopen(checksum);
  descriptor_ = ::open(partial_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail_writing(file_);
}

ColumnWriter::~ColumnWriter() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!worth_keeping_) ::unlink(partial_.c_str());
}

void ColumnWriter::reopen(std::optional<std::uint32_t> expected_checksum) {
  // A run that stopped early has put its file in place, and one that was killed has not.
  std::error_code ignored;
  const std::filesystem::path& earlier = exists(partial_, ignored) ? partial_ : file_;
  naming(earlier, [&] {
    FileSource source(earlier);
    const std::string expected = header(0);
    const std::size_t before_count = expected.rfind("0)");
    require_format(source.head(before_count) == expected.substr(0, before_count),
                   "it cannot be continued: it has another type or shape");
    require_format(std::cmp_greater_equal(source.size(), bytes_of(columns_)),
                   "it cannot be continued: it has fewer than " + counted(columns_, "column"));
    source.seek(bytes_of(0));
    constexpr std::int64_t piece = 1 << 16;
    for (std::int64_t left = bytes_of(columns_) - bytes_of(0); left > 0; left -= piece) {
      add_to_checksum(source.read(std::min(left, piece)));
    }
    require_format(checksum_ == expected_checksum.value_or(checksum_),
                   "it cannot be continued: it has changed since the checkpoint");
  });
  if (earlier != partial_ && std::rename(earlier.c_str(), partial_.c_str()) != 0)
    fail_writing(file_);
}

void ColumnWriter::append(const AnyVector& values) {
  if (const auto* real = std::get_if<Vector<double>>(&values); real && type_ != Type::complex) {
    append_values(real->data(), real->size(), Type::real);
  } else {
    append_values(to_complex(values).data(), size_of(values), Type::complex);
  }
}

void ColumnWriter::append(const Indicator& values) {
  append_values(values.data(), std::ssize(values), Type::boolean);
}

template <class Value>
void ColumnWriter::append_values(const Value* values, std::int64_t size, Type type) {
  if (type != type_ || size % (std::int64_t{length_} * snapshots_) != 0) {
    throw std::invalid_argument("the values are not whole columns of " + file_.string());
  }
  std::vector<Value> ordered(values, values + size);
  to_file_order(ordered.data(), size / length_, image_);
  pending_.append(reinterpret_cast<const char*>(ordered.data()), ordered.size() * sizeof(Value));
  columns_ += size / length_ / snapshots_;
  constexpr std::size_t buffer_bytes = 1 << 16;
  if (pending_.size() >= buffer_bytes) write_pending();
}

void ColumnWriter::flush() {
  write_pending();
  write_at(0, header(columns_));
  if (::ftruncate(descriptor_, bytes_of(columns_)) != 0) fail_writing(file_);
  // EINVAL: the file system has nothing to flush to.
  if (::fsync(descriptor_) != 0 && errno != EINVAL) fail_writing(file_);
  worth_keeping_ = true;
}

void ColumnWriter::commit() {
  flush();
  if (::close(std::exchange(descriptor_, -1)) != 0) fail_writing(file_);
  if (std::rename(partial_.c_str(), file_.c_str()) != 0) fail_writing(file_);
}

std::string ColumnWriter::header(std::int64_t columns) const {
  constexpr std::array types{"f8", "c16", "b1"};
  Shape shape = SignalLayout{length_, snapshots_, image_}.shape();
  shape.push_back(columns);
  return npy_header_bytes(types.at(static_cast<std::size_t>(type_)), shape);
}

std::int64_t ColumnWriter::bytes_of(std::int64_t columns) const {
  constexpr std::array<std::int64_t, 3> value_bytes{8, 16, 1};
  return written_npy_header_size +
         columns * length_ * snapshots_ * value_bytes.at(static_cast<std::size_t>(type_));
}

void ColumnWriter::write_at(std::int64_t offset, std::string_view bytes) {
  if (::lseek(descriptor_, offset, SEEK_SET) < 0) fail_writing(file_);
  write_fully(descriptor_, bytes, file_);
}

void ColumnWriter::add_to_checksum(std::string_view bytes) {
  checksum_ = static_cast<std::uint32_t>(
      crc32_z(checksum_, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

void ColumnWriter::write_pending() {
  add_to_checksum(pending_);
  write_at(bytes_of(columns_) - std::ssize(pending_), pending_);
  pending_.clear();
}

}  // namespace djist::io
