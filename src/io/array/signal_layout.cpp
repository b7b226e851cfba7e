#include "io/array/signal_layout.hpp"

namespace djist::io {

Shape SignalLayout::shape() const {
  Shape result = image ? Shape{image->height, image->width} : Shape{length};
  if (columns != 1) result.push_back(columns);
  return result;
}

Shape squeezed(Shape shape) {
  std::erase(shape, 1);
  return shape;
}

std::optional<SignalLayout> layout_of(const Shape& shape, std::int64_t length,
                                      std::int64_t columns) {
  const Shape axes = squeezed(shape);
  SignalLayout layout{length, columns};
  if (axes == squeezed(layout.shape())) return layout;
  if (axes.size() < 2 || axes[0] * axes[1] != length) return std::nullopt;
  layout.image = {static_cast<Index>(axes[0]), static_cast<Index>(axes[1])};
  if (axes == layout.shape()) return layout;
  return std::nullopt;
}

}  // namespace djist::io
