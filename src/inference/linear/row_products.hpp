#pragma once

#include "djist/operators/sensing.hpp"
#include "kernels/covariance.hpp"
#include "operators/parts.hpp"

namespace djist::inference {

/// Hands A to kernels::Covariance, a block of columns at a time.
template <class Scalar>
class RowProducts {
 public:
  static constexpr auto width = static_cast<Index>(kernels::Covariance::block_columns);

  RowProducts(const Sensing<Scalar>& a, int threads)
      : matrix(a.rows() * std::ptrdiff_t{parts_of<Scalar>}, parts_of<Scalar> == 2, threads),
        a_(a) {}

  /// Sets the matrix to A diag(weights) A^H.
  void sum(const Vector<double>& weights) {
    matrix.clear();
    for_each_block([&](const double* columns, Index first, Index count) {
      matrix.add(columns, weights.data() + first, count);
    });
  }

  /// Calls work(columns, first, count) for each block.
  template <class Work>
  void for_each_block(const Work& work) {
    const Matrix<Scalar>* dense = a_.dense();
    if (dense == nullptr) extracted_.resize(a_.rows(), width);
    for (Index first = 0; first < a_.cols(); first += width) {
      const Index count = std::min(width, a_.cols() - first);
      if (dense == nullptr) a_.extract(a_.all_columns().subspan(first, count), extracted_.data());
      work(parts(dense != nullptr ? dense->col(first).data() : extracted_.data()), first, count);
    }
  }

  kernels::Covariance matrix;

 private:
  const Sensing<Scalar>& a_;
  Matrix<Scalar> extracted_;
};

}  // namespace djist::inference
