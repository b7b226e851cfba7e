#pragma once

#include <pybind11/pybind11.h>

#include <algorithm>
#include <cstring>

#include "djist/common/index.hpp"
#include "io/array/array.hpp"
#include "io/failure.hpp"

// Arrays cross as plain buffers, so the module works with any version of NumPy.

namespace djist::python {

namespace py = pybind11;

inline py::buffer_info buffer_of(py::handle array) { return py::cast<py::buffer>(array).request(); }

/// A view of an array of float64 or complex128, in any order. Only making and destroying it need
/// the GIL.
class DenseView {
 public:
  explicit DenseView(py::handle array) : info_(buffer_of(array)) {
    if (!info_.format.ends_with('d')) throw std::logic_error("an array was not converted");
  }

  io::Array copy() const {
    const bool complex = info_.itemsize == sizeof(Complex);
    io::Array array = io::allocate_dense({info_.shape.begin(), info_.shape.end()}, complex);
    if (complex) {
      copy_columns(info_, std::get<Matrix<Complex>>(array.values));
    } else {
      copy_columns(info_, std::get<Matrix<double>>(array.values));
    }
    return array;
  }

 private:
  /// Where a column begins, if all axes but the first run along the columns, the second fastest.
  static py::ssize_t column_offset(const py::buffer_info& info, py::ssize_t column) {
    if (info.ndim == 2) return column * info.strides[1];
    py::ssize_t offset = 0;
    for (py::ssize_t axis = 1; axis < info.ndim; ++axis) {
      offset += column % info.shape[axis] * info.strides[axis];
      column /= info.shape[axis];
    }
    return offset;
  }

  /// In tiles, which suit the cache whichever way the source lies.
  template <class Scalar>
  static void copy_columns(const py::buffer_info& info, Matrix<Scalar>& matrix) {
    constexpr py::ssize_t width = 8;
    constexpr py::ssize_t height = 64;
    const py::ssize_t rows = matrix.rows();
    const auto* source = static_cast<const char*>(info.ptr);
    const py::ssize_t step = info.ndim > 0 ? info.strides[0] : 0;
    for (py::ssize_t first = 0; first < matrix.cols(); first += width) {
      const py::ssize_t count = std::min(width, matrix.cols() - first);
      std::array<const char*, width> columns{};
      for (py::ssize_t j = 0; j < count; ++j) columns[j] = source + column_offset(info, first + j);
      for (py::ssize_t top = 0; top < rows; top += height) {
        const py::ssize_t bottom = std::min(top + height, rows);
        for (py::ssize_t j = 0; j < count; ++j) {
          Scalar* const target = matrix.col(first + j).data();
          const char* const column = columns[j];
          for (py::ssize_t i = top; i < bottom; ++i)
            std::memcpy(target + i, column + i * step, sizeof(Scalar));
        }
      }
    }
  }

  py::buffer_info info_;
};

/// The same for (rows, columns, indptr, indices, data) in SciPy's canonical CSC layout, whose
/// indices are int64.
class SparseView {
 public:
  explicit SparseView(const py::tuple& parts)
      : shape_{parts[0].cast<std::int64_t>(), parts[1].cast<std::int64_t>()},
        starts_(buffer_of(parts[2])),
        rows_(buffer_of(parts[3])),
        values_(buffer_of(parts[4])) {}

  io::Array copy() const {
    if (std::max({shape_[0], shape_[1], std::int64_t{values_.size}}) > io::largest_extent) {
      throw io::FormatError("it has too many rows, columns or entries");
    }
    if (values_.itemsize == sizeof(Complex)) return {shape_, copy_as<Complex>()};
    return {shape_, copy_as<double>()};
  }

 private:
  template <class Scalar>
  SparseMatrix<Scalar> copy_as() const {
    const auto* starts = static_cast<const std::int64_t*>(starts_.ptr);
    const auto* rows = static_cast<const std::int64_t*>(rows_.ptr);
    const auto* values = static_cast<const Scalar*>(values_.ptr);
    SparseMatrix<Scalar> matrix(shape_[0], shape_[1]);
    matrix.reserve(values_.size);
    for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
      matrix.startVec(column);
      for (std::int64_t i = starts[column]; i < starts[column + 1]; ++i) {
        matrix.insertBack(rows[i], column) = values[i];
      }
    }
    matrix.finalize();
    return matrix;
  }

  io::Shape shape_;
  py::buffer_info starts_;
  py::buffer_info rows_;
  py::buffer_info values_;
};

template <class Value>
py::tuple packed_as(const char* type, const Value* values, Eigen::Index count) {
  return py::make_tuple(
      type, py::bytearray(reinterpret_cast<const char*>(values), count * sizeof(Value)));
}

/// A copy, as the pair of NumPy's name for the type and a bytearray.
inline py::tuple packed(const double* values, Eigen::Index count) {
  return packed_as("float64", values, count);
}

inline py::tuple packed(const Complex* values, Eigen::Index count) {
  return packed_as("complex128", values, count);
}

inline py::tuple packed(const AnyVector& values) {
  return std::visit([](const auto& held) { return packed(held.data(), held.size()); }, values);
}

inline py::tuple packed(const Indices& values) {
  const std::vector<std::int64_t> wide(values.begin(), values.end());
  return packed_as("int64", wide.data(), std::ssize(wide));
}

}  // namespace djist::python
