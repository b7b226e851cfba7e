#pragma once

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include "io/array/array.hpp"
#include "io/failure.hpp"

// From the entries in a file to a sparse matrix. Failures are FormatErrors.

namespace djist::io {

[[noreturn]] inline void fail_sparse() {
  throw FormatError("its sparse matrix is damaged: its arrays do not fit together");
}

inline std::int64_t sparse_index(Complex value) {
  if (!(std::abs(value.real()) <= 1e12)) fail_sparse();
  return static_cast<std::int64_t>(value.real());
}

/// The values of one of a sparse matrix's arrays, one by one, without holding them all.
class ValueStream {
 public:
  /// Is asked for one stretch after another. A complex value takes two places.
  using Read = std::function<void(std::int64_t first, std::int64_t count, double* values)>;

  ValueStream(std::int64_t size, bool complex, Read read)
      : size_(size), parts_(complex ? 2 : 1), read_(std::move(read)) {}

  std::int64_t size() const { return size_; }

  Complex next() {
    constexpr std::int64_t stretch = 1 << 16;
    if (done_ >= size_) fail_sparse();
    if (done_ % stretch == 0) {
      const std::int64_t count = std::min(size_ - done_, stretch);
      held_.resize(count * parts_);
      read_(done_, count, held_.data());
    }
    const double* value = &held_[done_++ % stretch * parts_];
    return {value[0], parts_ == 2 ? value[1] : 0};
  }

  std::int64_t next_index() { return sparse_index(next()); }

 private:
  std::int64_t size_;
  std::int64_t parts_;
  Read read_;
  std::vector<double> held_;
  std::int64_t done_ = 0;
};

/// Visits the (major, minor) index of each entry of a matrix of compressed rows or columns.
template <class Visit>
void for_each_compressed(ValueStream starts, ValueStream indices, Visit visit) {
  if (starts.next_index() != 0) fail_sparse();
  for (std::int64_t major = 0, done = 0; major + 1 < starts.size(); ++major) {
    const std::int64_t end = starts.next_index();
    if (end < done) fail_sparse();
    for (; done < end; ++done) visit(major, indices.next_index());
  }
}

using EntrySink = std::function<void(std::int64_t row, std::int64_t col, Complex value)>;
using EntryWalk = std::function<void(const EntrySink&)>;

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
AnyMatrix build_sparse_of(const Shape& shape, const EntryWalk& enumerate) {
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

/// Builds a sparse matrix from entries in any order, adding duplicates. `enumerate` is called
/// twice, to count and then to fill, so that no list of the entries is kept beside the matrix.
inline Array build_sparse(const Shape& shape, bool complex, const EntryWalk& enumerate) {
  if (shape.size() != 2) throw FormatError("a sparse array must have two axes");
  checked_size(shape);
  return {.shape = shape,
          .values = complex ? build_sparse_of<Complex>(shape, enumerate)
                            : build_sparse_of<double>(shape, enumerate)};
}

}  // namespace djist::io
