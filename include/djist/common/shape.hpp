#pragma once

#include "djist/common/archive.hpp"
#include "djist/common/index.hpp"

namespace djist {

/// A signal of height x width samples. In a vector it lies row by row, as in NumPy's C order.
struct ImageShape {
  Index height = 0;
  Index width = 0;

  bool operator==(const ImageShape&) const = default;
  void transfer(Archive& archive) { archive(height, width); }
};

}  // namespace djist
