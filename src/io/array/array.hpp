#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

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
bool starts_with_clock(const Array& array);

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
AnyMatrix only_rows(const AnyMatrix& a, const Indices& kept);
/// The same of each snapshot, which has `rows` values.
AnyVector only_rows(const AnyVector& y, Eigen::Index rows, const Indices& kept);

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
Array allocate_dense(const Shape& shape, bool complex);
/// The storage of a dense array; a complex value takes two places.
double* dense_storage(Array& array);

/// Refuses a cell array, and an empty one.
void require_filled(const Array& array);
/// Also refuses what is not finite.
void require_numbers(const Array& array, const Gaps& gaps = {});
/// Refuses a value that is not finite, unless it is a gap that is allowed.
void require_gap(Complex value, Eigen::Index row, Eigen::Index col, bool is_vector,
                 const Gaps& gaps);

/// Both check as require_numbers() does.
AnyMatrix into_matrix(Array array, const Gaps& gaps = {});
AnyVector into_vector(Array array);
/// A dense matrix is passed through.
AnyMatrix into_dense(AnyMatrix matrix);

}  // namespace djist::io
