#include "io/array/array.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/failure.hpp"
#include "io/limits.hpp"

namespace djist::io {
namespace {

bool is_finite(Complex value) { return std::isfinite(value.real()) && std::isfinite(value.imag()); }

[[noreturn]] void fail_not_finite(Complex value, Eigen::Index row, Eigen::Index col,
                                  bool is_vector) {
  const bool nan = std::isnan(value.real()) || std::isnan(value.imag());
  const std::string place = is_vector
                                ? "index " + std::to_string(row + col)
                                : "row " + std::to_string(row) + ", column " + std::to_string(col);
  throw FormatError(std::string("it holds ") + (nan ? "NaN" : "an infinite value") + " at " +
                    place + " (counted from 0); all values must be finite");
}

template <class Scalar>
void require_finite(const Matrix<Scalar>& matrix) {
  const bool is_vector = matrix.rows() == 1 || matrix.cols() == 1;
  for (Eigen::Index col = 0; col < matrix.cols(); ++col) {
    for (Eigen::Index row = 0; row < matrix.rows(); ++row) {
      if (!is_finite(matrix(row, col))) fail_not_finite(matrix(row, col), row, col, is_vector);
    }
  }
}

template <class Scalar>
void require_finite(const SparseMatrix<Scalar>& matrix) {
  for (Eigen::Index col = 0; col < matrix.cols(); ++col) {
    for (typename SparseMatrix<Scalar>::InnerIterator entry(matrix, col); entry; ++entry) {
      if (!is_finite(entry.value())) fail_not_finite(entry.value(), entry.row(), col, false);
    }
  }
}

void require_numbers(const Array& array) {
  if (!array.cells.empty()) {
    throw FormatError(
        "it is a cell array, not an array of numbers; `djist split` makes a problem from a cell "
        "array with one cell for each node");
  }
  if (rows_of(array.values) == 0 || cols_of(array.values) == 0) {
    throw FormatError("the array is empty: its shape is " + shape_text(array.shape));
  }
  std::visit([](const auto& held) { require_finite(held); }, array.values);
}

void require_one_axis(const Array& array) {
  const auto long_axes =
      std::count_if(array.shape.begin(), array.shape.end(), [](auto size) { return size > 1; });
  if (long_axes > 1 && array.cells.empty()) {
    throw FormatError("the array is " + shape_text(array.shape) + ", not one row or one column");
  }
}

template <class Scalar>
AnyMatrix densified(const SparseMatrix<Scalar>& sparse) {
  require_memory(checked_size(Shape{sparse.rows(), sparse.cols()}) * sizeof(Scalar));
  return Matrix<Scalar>(sparse.toDense());
}

template <class Scalar>
AnyVector flattened(const Matrix<Scalar>& matrix) {
  return Vector<Scalar>(Eigen::Map<const Vector<Scalar>>(matrix.data(), matrix.size()));
}

}  // namespace

Array allocate_dense(const Shape& shape, bool complex) {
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

double* dense_storage(Array& array) {
  if (auto* real = std::get_if<Matrix<double>>(&array.values)) return real->data();
  return reinterpret_cast<double*>(std::get<Matrix<Complex>>(array.values).data());
}

AnyMatrix into_matrix(Array array) {
  if (array.shape.size() > 2 && array.cells.empty() && cols_of(array.values) != array.shape[1]) {
    throw FormatError("the array is " + shape_text(array.shape) +
                      ", not a matrix; `djist split` makes a problem from a 3-D array");
  }
  require_numbers(array);
  return std::move(array.values);
}

AnyVector into_vector(Array array) {
  require_one_axis(array);
  require_numbers(array);
  const AnyMatrix dense = into_dense(std::move(array.values));
  return is_complex(dense) ? flattened(std::get<Matrix<Complex>>(dense))
                           : flattened(std::get<Matrix<double>>(dense));
}

AnyVector into_vector(Array array, std::int64_t length, const std::string& owner) {
  require_one_axis(array);
  // Before a sparse vector is expanded to whatever length it claims.
  const std::int64_t size = rows_of(array.values) * cols_of(array.values);
  if (size > 0 && size != length) {
    throw FormatError("the shapes disagree: it has " + counted(size, "value") + ", but " + owner);
  }
  return into_vector(std::move(array));
}

AnyMatrix into_dense(AnyMatrix matrix) {
  if (const auto* real = std::get_if<SparseMatrix<double>>(&matrix)) return densified(*real);
  if (const auto* complex = std::get_if<SparseMatrix<Complex>>(&matrix)) return densified(*complex);
  return matrix;
}

}  // namespace djist::io
