#pragma once

#include <optional>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

namespace djist::io {

/// The matrix whose row j picks sample kept[j] of n. `kept` ascends.
SparseMatrix<double> mask_matrix(const Indices& kept, Index n);

/// The samples that `a` picks, if it is such a matrix.
std::optional<Indices> kept_samples(const AnyMatrix& a);

}  // namespace djist::io
