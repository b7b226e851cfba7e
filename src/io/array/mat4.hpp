#pragma once

#include <string>

#include "io/array/array.hpp"
#include "io/source.hpp"

namespace djist::io {

// Level 4 MAT-files: each variable is a header of five words, a name and the values.

bool is_mat4(Source& source);
/// Checks that the file holds all that its headers claim.
void check_mat4_layout(Source& source);
/// matio assumes that the entries are sorted by column, and misplaces those that SciPy writes from
/// a matrix in another order. So this one kind of variable is read here.
Array read_mat4_sparse(Source& source, const std::string& name);

}  // namespace djist::io
