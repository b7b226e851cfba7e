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
  std::string text(const char* times = " x ") const {
    return std::to_string(height) + times + std::to_string(width);
  }
};

/// Where a radio's samples lie in frequency and time. Frequencies are in hertz.
struct Band {
  /// 0 if the band is not known.
  double sample_rate = 0;
  double centre_frequency = 0;
  /// Of the first sample, from the start of the recording.
  double start_seconds = 0;
};

}  // namespace djist
