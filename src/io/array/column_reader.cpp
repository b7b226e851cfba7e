#include "io/array/column_reader.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "io/limits.hpp"

namespace djist::io {

ColumnReader::ColumnReader(Array array) : array_(std::move(array)) { require_filled(array_); }

ColumnReader::ColumnReader(const std::filesystem::path& npy_file)
    : file_(std::make_unique<FileSource>(npy_file)),
      header_(read_npy_header(*file_)),
      values_offset_(file_->position()) {
  array_.shape = header_.shape;
  if (header_.size == 0) require_filled(array_);
}

AnyVector ColumnReader::read(const SignalLayout& layout, std::int64_t first, std::int64_t count) {
  if (first < 0 || count < 0 || count > layout.columns - first) {
    throw std::out_of_range("the array has no such columns");
  }
  if (complex()) return read_as<Complex>(layout, first, count);
  return read_as<double>(layout, first, count);
}

template <class Scalar>
Vector<Scalar> ColumnReader::read_as(const SignalLayout& layout, std::int64_t first,
                                     std::int64_t count) {
  require_memory(static_cast<double>(layout.length * count) * sizeof(Scalar));
  Vector<Scalar> values(layout.length * count);
  if (count == 0) return values;
  const auto copy_from = [&](std::int64_t column) {
    const Scalar* held = std::get<Matrix<Scalar>>(array_.values).data();
    std::copy_n(held + column * layout.length, values.size(), values.data());
  };
  if (!file_) {
    array_.values = into_dense(std::move(array_.values));
    copy_from(first);
  } else if (header_.fortran_order || layout.columns == 1) {
    read_at(first * layout.length, values.data(), values.size());
  } else {
    if (first < block_first_ || first + count > block_first_ + cols_of(array_.values)) {
      load_block<Scalar>(layout, first, count);
    }
    copy_from(first - block_first_);
  }
  if (!file_ || header_.fortran_order) to_signal_order(values.data(), count, layout.image);
  return values;
}

template <class Scalar>
void ColumnReader::read_at(std::int64_t position, Scalar* values, std::int64_t count) {
  file_->seek(values_offset_ + static_cast<std::uint64_t>(position) * header_.item_bytes);
  read_npy_values(*file_, header_, reinterpret_cast<double*>(values),
                  static_cast<std::size_t>(count));
}

/// Each row costs a call to the system, so it reads more columns than were asked for.
template <class Scalar>
void ColumnReader::load_block(const SignalLayout& layout, std::int64_t first, std::int64_t count) {
  constexpr std::int64_t most_columns = 256;
  constexpr std::int64_t most_values = std::int64_t{1} << 22;
  const std::int64_t ahead = std::min(most_columns, most_values / layout.length);
  const std::int64_t width = std::min(std::max(count, ahead), layout.columns - first);
  Matrix<Scalar> block(layout.length, width);
  Vector<Scalar> row(width);
  for (std::int64_t i = 0; i < layout.length; ++i) {
    read_at(i * layout.columns + first, row.data(), width);
    block.row(i) = row.transpose();
  }
  array_.values = std::move(block);
  block_first_ = first;
}

}  // namespace djist::io
