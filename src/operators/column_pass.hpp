#pragma once

#include <algorithm>
#include <array>

#include "djist/operators/sensing.hpp"
#include "kernels/kernels.hpp"

namespace djist {

/// Reads columns of A once for both products of a step: each block is correlated with a residual,
/// updated, and added to the next fit while it is in cache. A large pass is shared among threads.
template <class Scalar>
class ColumnPass {
 public:
  /// Position j of `products` and `weights` belongs to columns[j].
  struct Operands {
    std::span<const Index> columns;
    const Scalar* residual = nullptr;
    Scalar* products = nullptr;
    const Scalar* weights = nullptr;
  };

  ColumnPass(const Sensing<Scalar>& a, int threads)
      : a_(a), threads_(threads), rows_(a.rows()), block_(a.block_columns()) {
    if (is_large(a.cols())) chunk_fits_.resize(a.rows(), chunks);
  }

  /// For each block: finds its products with the residual, has `update(first, count)` turn them
  /// into its weights, and adds the weighted columns to `fit`. Blocks may be updated at the same
  /// time, and in any order.
  template <class Update>
  kernels::Movement run(const Operands& operands, Vector<Scalar>& fit, const Update& update) {
    const std::size_t count = operands.columns.size();
    if (!is_large(count)) return run_blocks(operands, 0, count, fit.data(), update);

    std::array<kernels::Movement, chunks> movements;
    for_each_chunk(count, [&](Eigen::Index chunk, std::size_t first, std::size_t last) {
      chunk_fits_.col(chunk).setZero();
      movements[chunk] = run_blocks(operands, first, last, chunk_fits_.col(chunk).data(), update);
    });
    kernels::Movement movement;
    for (Eigen::Index chunk = 0; chunk < chunks; ++chunk) {
      fit += chunk_fits_.col(chunk);
      movement.merge(movements[chunk]);
    }
    return movement;
  }

  /// A^H residual
  Vector<Scalar> correlate(const Vector<Scalar>& residual) {
    Vector<Scalar> products(a_.cols());
    const auto take = [&](Eigen::Index /*chunk*/, std::size_t first, std::size_t last) {
      a_.correlate(a_.all_columns().subspan(first, last - first), residual.data(),
                   products.data() + first);
    };
    is_large(a_.cols()) ? for_each_chunk(a_.cols(), take) : take(0, 0, a_.cols());
    return products;
  }

 private:
  /// Their number does not depend on the threads', which keeps the order of the sums, and so the
  /// result, the same.
  static constexpr Eigen::Index chunks = 16;
  static constexpr std::size_t least_entries_for_chunks = std::size_t{1} << 18U;

  bool is_large(std::size_t columns) const {
    return columns > block_ && columns * rows_ >= least_entries_for_chunks;
  }

  template <class Work>
  void for_each_chunk(std::size_t count, const Work& work) {
    const std::size_t size = (count + 8 * chunks - 1) / (8 * chunks) * 8;
    // Passes go to and fro, so that each begins with what the last one left in the caches.
    backwards_ = !backwards_ && threads_ == 1;
#pragma omp parallel for schedule(static) num_threads(threads_) if (threads_ > 1)
    for (Eigen::Index turn = 0; turn < chunks; ++turn) {
      const Eigen::Index chunk = backwards_ ? chunks - 1 - turn : turn;
      work(chunk, std::min(chunk * size, count), std::min((chunk + 1) * size, count));
    }
  }

  template <class Update>
  kernels::Movement run_blocks(const Operands& operands, std::size_t first, std::size_t last,
                               Scalar* fit, const Update& update) const {
    kernels::Movement movement;
    for (; first < last; first += block_) {
      const auto columns = operands.columns.subspan(first, std::min(block_, last - first));
      a_.correlate(columns, operands.residual, operands.products + first);
      movement.merge(update(first, columns.size()));
      a_.accumulate(columns, operands.weights + first, fit);
    }
    return movement;
  }

  const Sensing<Scalar>& a_;
  int threads_;
  std::size_t rows_;
  std::size_t block_;
  Matrix<Scalar> chunk_fits_;
  bool backwards_ = false;
};

}  // namespace djist
