#pragma once

#include <cstdint>
#include <optional>

#include "djist/common/shape.hpp"
#include "io/array/array.hpp"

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

}  // namespace djist::io
