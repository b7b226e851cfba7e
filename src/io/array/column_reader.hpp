#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>

#include "djist/common/shape.hpp"
#include "io/array/array.hpp"
#include "io/array/npy.hpp"
#include "io/failure.hpp"

namespace djist::io {

/// How an array holds signals: as n, n x L, H x W or H x W x L.
struct SignalLayout {
  std::int64_t length = 0;
  std::int64_t columns = 1;
  std::optional<ImageShape> image{};

  Shape shape() const {
    Shape result = image ? Shape{image->height, image->width} : Shape{length};
    if (columns != 1) result.push_back(columns);
    return result;
  }
};

/// Without its axes of length 1.
inline Shape squeezed(Shape shape) {
  std::erase(shape, 1);
  return shape;
}

/// The layout in which `shape` holds `columns` signals of `length` samples, if there is one.
inline std::optional<SignalLayout> layout_of(const Shape& shape, std::int64_t length,
                                             std::int64_t columns) {
  const Shape axes = squeezed(shape);
  SignalLayout layout{length, columns};
  if (axes == squeezed(layout.shape())) return layout;
  if (axes.size() < 2 || axes[0] * axes[1] != length) return std::nullopt;
  layout.image = {static_cast<Index>(axes[0]), static_cast<Index>(axes[1])};
  if (axes == layout.shape()) return layout;
  return std::nullopt;
}

// A file's column-major order runs down an image's columns, and a signal runs along its rows.

template <class Value>
void transpose_images(Value* values, std::int64_t count, Index rows, Index cols) {
  for (std::int64_t i = 0; i < count; ++i) {
    Value* const start = values + i * rows * cols;
    const Matrix<Value> before = Eigen::Map<Matrix<Value>>(start, rows, cols);
    Eigen::Map<Matrix<Value>>(start, cols, rows) = before.transpose();
  }
}

template <class Value>
void to_signal_order(Value* values, std::int64_t count, const std::optional<ImageShape>& image) {
  if (image) transpose_images(values, count, image->height, image->width);
}

template <class Value>
void to_file_order(Value* values, std::int64_t count, const std::optional<ImageShape>& image) {
  if (image) transpose_images(values, count, image->width, image->height);
}

/// Hands out the signals in an array, which lie along its last axis. Failures are FormatErrors.
class ColumnReader {
 public:
  explicit ColumnReader(Array array) : array_(std::move(array)) { require_filled(array_); }

  /// Holds no more of a .npy file than a block of columns.
  explicit ColumnReader(const std::filesystem::path& npy_file)
      : file_(std::make_unique<FileSource>(npy_file)),
        header_(read_npy_header(*file_)),
        values_offset_(file_->position()) {
    array_.shape = header_.shape;
    if (header_.size == 0) require_filled(array_);
  }

  const Shape& shape() const { return array_.shape; }
  bool complex() const { return file_ ? header_.complex() : is_complex(array_.values); }

  /// `count` signals, one after another. `layout` must fit the shape. Values may be NaN.
  AnyVector read(const SignalLayout& layout, std::int64_t first, std::int64_t count) {
    if (first < 0 || count < 0 || count > layout.columns - first) {
      throw std::out_of_range("the array has no such columns");
    }
    if (complex()) return read_as<Complex>(layout, first, count);
    return read_as<double>(layout, first, count);
  }

 private:
  template <class Scalar>
  Vector<Scalar> read_as(const SignalLayout& layout, std::int64_t first, std::int64_t count) {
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
  void read_at(std::int64_t position, Scalar* values, std::int64_t count) {
    file_->seek(values_offset_ + static_cast<std::uint64_t>(position) * header_.item_bytes);
    read_npy_values(*file_, header_, reinterpret_cast<double*>(values),
                    static_cast<std::size_t>(count));
  }

  /// Each row costs a call to the system, so it reads more columns than were asked for.
  template <class Scalar>
  void load_block(const SignalLayout& layout, std::int64_t first, std::int64_t count) {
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

  /// With a file in C order, its values are the block of columns from `block_first_` on.
  Array array_;
  std::int64_t block_first_ = 0;
  std::unique_ptr<FileSource> file_;
  NpyHeader header_;
  std::uint64_t values_offset_ = 0;
};

}  // namespace djist::io
