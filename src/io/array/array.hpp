#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"
#include "io/failure.hpp"

namespace djist::io {

using Shape = std::vector<std::int64_t>;

/// An array as a file holds it, before anyone has asked for a matrix or a vector.
struct Array {
  Shape shape{};
  /// In column-major order: the first axis down the rows, and all the others along the columns.
  AnyMatrix values{};
  /// The elements of a MATLAB cell array, which has no `values`.
  std::vector<Array> cells{};
  /// The labels of a text table, where it has them.
  std::vector<std::string> row_names{};
  std::vector<std::string> column_names{};
  /// Whether a column of times was left out of `values`.
  bool had_time_column = false;
  /// Whether a first row such as 0, 1, 2, ... was taken for a header.
  bool had_numbered_header = false;
  /// Whether that row looked like the others, and so may have been data.
  bool header_is_guessed = false;
  /// The parts of a text table that are not in `values`, for the user: "the column 'time'".
  std::vector<std::string> left_out{};
  bool is_text = false;
  /// Whether the format says that the columns are the sensors.
  bool has_channels = false;
  /// Of a text table: where each column of `values` stands in the file, counted from 0.
  std::vector<std::size_t> column_places{};
};

/// Whether the first column rises throughout, in steps so even that it is hardly a measurement.
inline bool starts_with_clock(const Array& array) {
  const auto* table = std::get_if<Matrix<double>>(&array.values);
  if (table == nullptr || table->rows() < 4 || table->cols() < 2) return false;
  const Eigen::Index steps = table->rows() - 1;
  const double mean_step = ((*table)(steps, 0) - (*table)(0, 0)) / static_cast<double>(steps);
  Eigen::Index even = 0;
  for (Eigen::Index row = 0; row < steps; ++row) {
    const double step = (*table)(row + 1, 0) - (*table)(row, 0);
    if (!(step > 0)) return false;
    even += std::abs(step - mean_step) < 0.5 * mean_step ? 1 : 0;
  }
  return 4 * even >= 3 * steps;
}

/// Whole numbers that go up by one, but for a few lost records and a wrap to the least of them.
/// Under a heading that says so, they may go up by more.
bool is_counter(const Vector<double>& values, const std::string& name);

inline bool is_finite(Complex value) {
  return std::isfinite(value.real()) && std::isfinite(value.imag());
}

inline bool is_sparse(const AnyMatrix& matrix) {
  return std::holds_alternative<SparseMatrix<double>>(matrix) ||
         std::holds_alternative<SparseMatrix<Complex>>(matrix);
}

/// Calls visit(row, col, value) for the stored entries, in column-major order.
template <class Held, class Visit>
void for_each_entry(const Held& matrix, Visit visit) {
  for (Eigen::Index col = 0; col < matrix.cols(); ++col) {
    for (typename Held::InnerIterator entry(matrix, col); entry; ++entry) {
      visit(entry.row(), col, entry.value());
    }
  }
}

template <class Visit>
void for_each_entry(const AnyMatrix& matrix, Visit visit) {
  std::visit([&](const auto& held) { for_each_entry(held, visit); }, matrix);
}

/// These rows of A, which are ascending.
inline AnyMatrix only_rows(const AnyMatrix& a, const Indices& kept) {
  const auto of = [&]<class Held>(const Held& all) -> AnyMatrix {
    if constexpr (requires { all.valuePtr(); }) {
      Indices new_row(all.rows(), -1);
      for (Index row = 0; row < std::ssize(kept); ++row) new_row[kept[row]] = row;
      Held some(std::ssize(kept), all.cols());
      for (Eigen::Index col = 0; col < all.cols(); ++col) {
        some.startVec(col);
        for (typename Held::InnerIterator entry(all, col); entry; ++entry) {
          if (new_row[entry.row()] >= 0) some.insertBack(new_row[entry.row()], col) = entry.value();
        }
      }
      some.finalize();
      return some;
    } else {
      return Held(all(kept, Eigen::indexing::all));
    }
  };
  return std::visit(of, a);
}

/// The same of each snapshot, which has `rows` values.
inline AnyVector only_rows(const AnyVector& y, Eigen::Index rows, const Indices& kept) {
  const auto of = [&]<class Held>(const Held& all) -> AnyVector {
    return Held(all.reshaped(rows, all.size() / rows)(kept, Eigen::indexing::all).reshaped());
  };
  return std::visit(of, y);
}

/// What becomes of NaN, and of a table's empty cells. Infinite values are always refused.
struct Gaps {
  bool allowed = false;
  /// Ends the message that refuses one.
  std::string_view advice{};
};

/// What the caller needs. It settles the forms of text that could be read in two ways.
struct Wanted {
  enum class Kind : std::uint8_t {
    matrix,
    vector,
    /// Two columns or more.
    table,
    /// A matrix in which any column may hold times, and whose gaps become NaN.
    recording,
    /// A matrix whose cells may say True and False.
    mask
  };
  Kind kind = Kind::matrix;
  /// A vector's length or a matrix's rows, if they are known.
  std::int64_t length = 0;
  /// The vector belongs to a matrix that had a numbered header, and may have one too.
  bool numbered_header = false;
  Gaps gaps{};
  /// The columns to take of a text table, as select_places() reads them, whatever they look like.
  std::string_view columns{};
};

// All throw FormatError.

/// A dense array with undefined values, if the limits and the memory allow it.
inline Array allocate_dense(const Shape& shape, bool complex) {
  const double size = checked_size(shape);
  require_memory(size * sizeof(double) * (complex ? 2 : 1));
  const Eigen::Index rows = shape.empty() ? 1 : shape.front();
  const Eigen::Index cols = rows == 0 ? 0 : static_cast<Eigen::Index>(size) / rows;
  Array array{.shape = shape};
  if (complex) {
    array.values.emplace<Matrix<Complex>>(rows, cols);
  } else {
    array.values.emplace<Matrix<double>>(rows, cols);
  }
  return array;
}

/// The storage of a dense array; a complex value takes two places.
inline double* dense_storage(Array& array) {
  if (auto* real = std::get_if<Matrix<double>>(&array.values)) return real->data();
  return reinterpret_cast<double*>(std::get<Matrix<Complex>>(array.values).data());
}

/// Refuses a cell array, and an empty one.
inline void require_filled(const Array& array) {
  require_format(
      array.cells.empty(),
      "it is a cell array, not an array of numbers; `djist split` makes a problem from a cell "
      "array with one cell for each node, and FILE:NAME{1} picks a cell");
  require_format(rows_of(array.values) > 0 && cols_of(array.values) > 0,
                 "the array is empty: its shape is " + shape_text(array.shape));
}

/// Refuses a value that is not finite, unless it is a gap that is allowed.
inline void require_gap(Complex value, Eigen::Index row, Eigen::Index col, bool is_vector,
                        const Gaps& gaps) {
  const bool nan = std::isnan(value.real()) || std::isnan(value.imag());
  if (nan && gaps.allowed) return;
  const std::string place = is_vector
                                ? "index " + std::to_string(row + col)
                                : "row " + std::to_string(row) + ", column " + std::to_string(col);
  throw FormatError(std::string("it holds ") + (nan ? "NaN" : "an infinite value") + " at " +
                    place + " (counted from 0); all values must be finite" +
                    std::string(nan ? gaps.advice : ""));
}

/// Also refuses what is not finite.
inline void require_numbers(const Array& array, const Gaps& gaps = {}) {
  require_filled(array);
  const AnyMatrix& values = array.values;
  // Far quicker than the search, and finite only if all values are.
  if (std::visit([](const auto& held) { return is_finite(held.sum()); }, values)) return;
  const bool is_vector = !is_sparse(values) && (rows_of(values) == 1 || cols_of(values) == 1);
  for_each_entry(values, [&](Eigen::Index row, Eigen::Index col, Complex value) {
    if (!is_finite(value)) require_gap(value, row, col, is_vector, gaps);
  });
}

/// A dense matrix is passed through.
inline AnyMatrix into_dense(AnyMatrix matrix) {
  if (!is_sparse(matrix)) return matrix;
  const auto densify = []<class Held>(const Held& held) -> AnyMatrix {
    require_memory(checked_size(Shape{held.rows(), held.cols()}) * sizeof(typename Held::Scalar));
    return Matrix<typename Held::Scalar>(held);
  };
  return std::visit(densify, matrix);
}

/// Both check as require_numbers() does.
inline AnyMatrix into_matrix(Array array, const Gaps& gaps = {}) {
  if (array.shape.size() > 2 && array.cells.empty() && cols_of(array.values) != array.shape[1]) {
    throw FormatError("the array is " + shape_text(array.shape) +
                      ", not a matrix; `djist split` makes a problem from a 3-D array");
  }
  require_numbers(array, gaps);
  return std::move(array.values);
}

inline AnyVector into_vector(Array array) {
  const auto long_axes = std::ranges::count_if(array.shape, [](auto size) { return size > 1; });
  require_format(long_axes <= 1 || !array.cells.empty(),
                 "the array is " + shape_text(array.shape) + ", not one row or one column");
  require_numbers(array);
  const AnyMatrix dense = into_dense(std::move(array.values));
  if (is_complex(dense)) return Vector<Complex>(std::get<Matrix<Complex>>(dense).reshaped());
  return Vector<double>(std::get<Matrix<double>>(dense).reshaped());
}

}  // namespace djist::io
