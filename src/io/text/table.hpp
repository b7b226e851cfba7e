#pragma once

#include "io/array/array.hpp"
#include "io/source.hpp"

namespace djist::io {

/// Reads delimited text: once to learn its form and size, and once more into the final matrix.
Array read_table(Source& source, const Wanted& wanted);

}  // namespace djist::io
