#include "io/array/array.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/failure.hpp"
#include "io/limits.hpp"

namespace djist::io {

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

bool starts_with_clock(const Array& array) {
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

void require_filled(const Array& array) {
  require_format(
      array.cells.empty(),
      "it is a cell array, not an array of numbers; `djist split` makes a problem from a cell "
      "array with one cell for each node, and FILE:NAME{1} picks a cell");
  require_format(rows_of(array.values) > 0 && cols_of(array.values) > 0,
                 "the array is empty: its shape is " + shape_text(array.shape));
}

void require_numbers(const Array& array, const Gaps& gaps) {
  require_filled(array);
  const AnyMatrix& values = array.values;
  // Far quicker than the search, and finite only if all values are.
  if (std::visit([](const auto& held) { return is_finite(held.sum()); }, values)) return;
  const bool is_vector = !is_sparse(values) && (rows_of(values) == 1 || cols_of(values) == 1);
  for_each_entry(values, [&](Eigen::Index row, Eigen::Index col, Complex value) {
    if (!is_finite(value)) require_gap(value, row, col, is_vector, gaps);
  });
}

void require_gap(Complex value, Eigen::Index row, Eigen::Index col, bool is_vector,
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

AnyMatrix into_matrix(Array array, const Gaps& gaps) {
  if (array.shape.size() > 2 && array.cells.empty() && cols_of(array.values) != array.shape[1]) {
    throw FormatError("the array is " + shape_text(array.shape) +
                      ", not a matrix; `djist split` makes a problem from a 3-D array");
  }
  require_numbers(array, gaps);
  return std::move(array.values);
}

AnyVector into_vector(Array array) {
  const auto long_axes = std::ranges::count_if(array.shape, [](auto size) { return size > 1; });
  require_format(long_axes <= 1 || !array.cells.empty(),
                 "the array is " + shape_text(array.shape) + ", not one row or one column");
  require_numbers(array);
  const AnyMatrix dense = into_dense(std::move(array.values));
  if (is_complex(dense)) return Vector<Complex>(std::get<Matrix<Complex>>(dense).reshaped());
  return Vector<double>(std::get<Matrix<double>>(dense).reshaped());
}

AnyMatrix into_dense(AnyMatrix matrix) {
  if (!is_sparse(matrix)) return matrix;
  const auto densify = []<class Held>(const Held& held) -> AnyMatrix {
    require_memory(checked_size(Shape{held.rows(), held.cols()}) * sizeof(typename Held::Scalar));
    return Matrix<typename Held::Scalar>(held);
  };
  return std::visit(densify, matrix);
}

AnyMatrix only_rows(const AnyMatrix& a, const Indices& kept) {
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

AnyVector only_rows(const AnyVector& y, Eigen::Index rows, const Indices& kept) {
  const auto of = [&]<class Held>(const Held& all) -> AnyVector {
    return Held(all.reshaped(rows, all.size() / rows)(kept, Eigen::indexing::all).reshaped());
  };
  return std::visit(of, y);
}

}  // namespace djist::io
