#pragma once

#include "io/array/array.hpp"
#include "io/source.hpp"

namespace djist::io {

/// Whether the text starts with the format's banner.
bool is_matrix_market(Source& source);
/// The coordinate layout gives a sparse matrix, and the array layout a dense one.
Array read_matrix_market(Source& source);

}  // namespace djist::io
