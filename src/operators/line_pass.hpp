#pragma once

#include <vector>

#include "operators/line_transform.hpp"

namespace djist {

/// One line transform, applied to each row or to each column of an image's top left corner.
template <class Scalar>
class LinePass {
 public:
  template <class Make>
  LinePass(ImageShape corner, Index image_width, bool columns, int threads, const Make& make)
      : length_(columns ? corner.height : corner.width),
        lines_(columns ? corner.width : corner.height),
        stride_(image_width),
        columns_(columns) {
    const bool large = std::int64_t{length_} * lines_ >= least_threaded_samples;
    for (int part = 0; part < (large ? std::min(threads, lines_) : 1); ++part) {
      workers_.push_back({make(length_), Matrix<Scalar>(columns ? length_ + padding : 0, bundle)});
    }
  }

  /// Columns are transformed in `to`, whatever `from` is.
  void run(Direction direction, const Scalar* from, Scalar* to) {
    const auto parts = static_cast<std::int64_t>(workers_.size());
    if (parts == 1) return run_lines(workers_[0], 0, lines_, direction, from, to);
#pragma omp parallel for schedule(static) num_threads(parts)
    for (std::int64_t part = 0; part < parts; ++part) {
      run_lines(workers_[part], lines_ * part / parts, lines_ * (part + 1) / parts, direction, from,
                to);
    }
  }

 private:
  static constexpr std::int64_t least_threaded_samples = 1 << 15;
  /// Columns are gathered this many at a time, so that each cache line is read once.
  static constexpr std::int64_t bundle = 8;
  /// Columns that lay a power of two apart would compete for the same few lines of the cache.
  static constexpr std::int64_t padding = 8;

  struct Worker {
    std::unique_ptr<LineTransform<Scalar>> line;
    Matrix<Scalar> gathered;
  };

  void run_lines(Worker& worker, std::int64_t first, std::int64_t last, Direction direction,
                 const Scalar* from, Scalar* to) const {
    for (; !columns_ && first < last; ++first) {
      worker.line->run(direction, from + first * stride_, to + first * stride_);
    }
    if (first < last && worker.line->run_columns(direction, {to + first, last - first, length_,
                                                             Eigen::OuterStride<>(stride_)}))
      return;
    for (; first < last; first += bundle) {
      const std::int64_t count = std::min(bundle, last - first);
      const auto for_each_entry = [&](const auto& move) {
        for (std::int64_t i = 0; i < length_; ++i) {
          for (std::int64_t j = 0; j < count; ++j) {
            move(to[i * stride_ + first + j], worker.gathered(i, j));
          }
        }
      };
      for_each_entry([](const Scalar& entry, Scalar& gathered) { gathered = entry; });
      for (std::int64_t j = 0; j < count; ++j) {
        worker.line->run(direction, worker.gathered.col(j).data(), worker.gathered.col(j).data());
      }
      for_each_entry([](Scalar& entry, const Scalar& gathered) { entry = gathered; });
    }
  }

  Index length_;
  Index lines_;
  std::int64_t stride_;
  bool columns_;
  std::vector<Worker> workers_;
};

}  // namespace djist
