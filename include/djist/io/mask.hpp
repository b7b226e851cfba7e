#pragma once

#include <optional>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

namespace djist::io {

/// The matrix whose row j picks sample kept[j] of n. `kept` ascends.
inline SparseMatrix<double> mask_matrix(const Indices& kept, Index n) {
  SparseMatrix<double> a(std::ssize(kept), n);
  a.reserve(std::ssize(kept));
  Index row = 0;
  for (Index column = 0; column < n; ++column) {
    a.startVec(column);
    if (row < a.rows() && kept[row] == column) a.insertBack(row++, column) = 1;
  }
  a.finalize();
  return a;
}

/// The samples that `a` picks, if it is such a matrix.
inline std::optional<Indices> kept_samples(const AnyMatrix& a) {
  const auto* sparse = std::get_if<SparseMatrix<double>>(&a);
  if (sparse == nullptr || sparse->nonZeros() != sparse->rows()) return std::nullopt;
  Indices kept;
  for (Index column = 0; column < sparse->cols(); ++column) {
    for (SparseMatrix<double>::InnerIterator entry(*sparse, column); entry; ++entry) {
      const bool again = !kept.empty() && kept.back() == column;
      if (again || entry.value() != 1 || entry.row() != std::ssize(kept)) return std::nullopt;
      kept.push_back(column);
    }
  }
  return kept;
}

}  // namespace djist::io
