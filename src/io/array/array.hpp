#pragma once

#include <cstdint>
#include <string>
#include <vector>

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
};

/// What the caller needs. It settles the forms of text that could be read in two ways.
struct Wanted {
  enum class Kind : std::uint8_t {
    matrix,
    vector,
    /// Two columns or more.
    table,
    /// A matrix in which any column may hold times, and whose gaps become NaN.
    recording
  };
  Kind kind = Kind::matrix;
  /// A vector's length or a matrix's rows, if they are known.
  std::int64_t length = 0;
  /// The vector belongs to a matrix that had a numbered header, and may have one too.
  bool numbered_header = false;
};

// All throw FormatError.

/// A dense array with undefined values, if the limits and the memory allow it.
Array allocate_dense(const Shape& shape, bool complex);
/// The storage of a dense array; a complex value takes two places.
double* dense_storage(Array& array);

/// Both refuse what is empty or not finite.
AnyMatrix into_matrix(Array array);
AnyVector into_vector(Array array);
/// The same, if it has `length` values. `owner` says what has as many: "A.npy has 3 rows".
AnyVector into_vector(Array array, std::int64_t length, const std::string& owner);
/// A dense matrix is passed through.
AnyMatrix into_dense(AnyMatrix matrix);

}  // namespace djist::io
