#pragma once

#include <cstdint>
#include <functional>

#include "io/array/array.hpp"

namespace djist::io {

using EntrySink = std::function<void(std::int64_t row, std::int64_t col, Complex value)>;

/// Builds a sparse matrix from entries in any order, adding duplicates. `enumerate` is called
/// twice, to count and then to fill, so that no list of the entries is kept beside the matrix.
Array build_sparse(const Shape& shape, bool complex,
                   const std::function<void(const EntrySink&)>& enumerate);

}  // namespace djist::io
