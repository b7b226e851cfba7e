#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "io/array/array.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"

namespace djist::io {
namespace {

/// Sorts each column and adds duplicates. On entry, outer[col] is where the column ends.
template <class Scalar>
void compress_columns(SparseMatrix<Scalar>& matrix) {
  int* outer = matrix.outerIndexPtr();
  int* rows = matrix.innerIndexPtr();
  Scalar* values = matrix.valuePtr();
  std::vector<std::pair<int, Scalar>> column;
  int read = 0;
  int written = 0;
  for (Eigen::Index col = 0; col < matrix.cols(); ++col) {
    column.clear();
    for (; read < outer[col]; ++read) column.emplace_back(rows[read], values[read]);
    std::sort(column.begin(), column.end(),
              [](const auto& a, const auto& b) { return a.first < b.first; });
    outer[col] = written;
    for (const auto& [row, value] : column) {
      if (written > outer[col] && rows[written - 1] == row) {
        values[written - 1] += value;
      } else {
        rows[written] = row;
        values[written++] = value;
      }
    }
  }
  outer[matrix.cols()] = written;
  matrix.resizeNonZeros(written);
}

template <class Scalar>
AnyMatrix build_sparse_of(const Shape& shape,
                          const std::function<void(const EntrySink&)>& enumerate) {
  const double outer_bytes = static_cast<double>(shape[1] + 1) * sizeof(int);
  // A few bytes of header can claim any shape, and a solver needs over a dozen vectors that long.
  constexpr double bytes_per_column = 128;
  require_memory(bytes_per_column * static_cast<double>(shape[1]));
  SparseMatrix<Scalar> matrix(shape[0], shape[1]);
  int* outer = matrix.outerIndexPtr();
  const auto check = [&](std::int64_t row, std::int64_t col) {
    if (row < 0 || row >= shape[0] || col < 0 || col >= shape[1]) {
      throw FormatError("an entry lies outside its " + shape_text(shape) + " matrix");
    }
  };

  std::int64_t count = 0;
  enumerate([&](std::int64_t row, std::int64_t col, Complex /*value*/) {
    check(row, col);
    if (++count > most_entries) {
      throw FormatError("it has more than " + std::to_string(most_entries) + " stored entries");
    }
    ++outer[col + 1];
  });
  require_memory(outer_bytes + static_cast<double>(count) * (sizeof(Scalar) + sizeof(int)));
  std::partial_sum(outer, outer + shape[1] + 1, outer);
  matrix.resizeNonZeros(count);

  enumerate([&](std::int64_t row, std::int64_t col, Complex value) {
    check(row, col);
    const int at = outer[col]++;
    if (at >= count) throw FormatError("the file changed while it was read");
    matrix.innerIndexPtr()[at] = static_cast<int>(row);
    if constexpr (std::is_same_v<Scalar, Complex>) {
      matrix.valuePtr()[at] = value;
    } else {
      matrix.valuePtr()[at] = value.real();
    }
  });
  compress_columns(matrix);
  return matrix;
}

}  // namespace

Array build_sparse(const Shape& shape, bool complex,
                   const std::function<void(const EntrySink&)>& enumerate) {
  if (shape.size() != 2) throw FormatError("a sparse array must have two axes");
  checked_size(shape);
  return {.shape = shape,
          .values = complex ? build_sparse_of<Complex>(shape, enumerate)
                            : build_sparse_of<double>(shape, enumerate)};
}

}  // namespace djist::io
