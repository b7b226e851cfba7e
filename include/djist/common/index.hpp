#pragma once

#include <cstdint>
#include <vector>

namespace djist {

/// A position in a signal, counted from 0.
using Index = std::int32_t;
using Indices = std::vector<Index>;

/// One byte for each position of a signal: 1 if it is in the set, 0 if not.
using Indicator = std::vector<std::uint8_t>;

/// The positions that are set, ascending.
inline Indices indices_of(const Indicator& indicator) {
  Indices indices;
  for (std::size_t i = 0; i < indicator.size(); ++i) {
    if (indicator[i] != 0) indices.push_back(static_cast<Index>(i));
  }
  return indices;
}

}  // namespace djist
