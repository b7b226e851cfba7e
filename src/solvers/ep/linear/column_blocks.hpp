#pragma once

#include "djist/operators/sensing.hpp"
#include "kernels/covariance.hpp"

namespace djist::ep {

/// Hands A to kernels::Covariance, a block of columns at a time.
template <class Scalar>
class ColumnBlocks {
 public:
  explicit ColumnBlocks(const Sensing<Scalar>& a)
      : a_(a), extracted_(a.rows(), a.dense() == nullptr ? width : 0) {}

  kernels::Covariance make_covariance(int threads) const {
    constexpr bool complex = std::is_same_v<Scalar, Complex>;
    return {std::ptrdiff_t{a_.rows()} * (complex ? 2 : 1), complex, threads};
  }

  /// Calls work(columns, first, count) for each block.
  template <class Work>
  void for_each(const Work& work) {
    for (Index first = 0; first < a_.cols(); first += width) {
      const Index count = std::min(width, a_.cols() - first);
      const Matrix<Scalar>* dense = a_.dense();
      if (dense == nullptr) a_.extract(a_.all_columns().subspan(first, count), extracted_.data());
      const Scalar* columns = dense != nullptr ? dense->col(first).data() : extracted_.data();
      work(reinterpret_cast<const double*>(columns), first, count);
    }
  }

 private:
  static constexpr auto width = static_cast<Index>(kernels::Covariance::block_columns);

  const Sensing<Scalar>& a_;
  Matrix<Scalar> extracted_;
};

}  // namespace djist::ep
