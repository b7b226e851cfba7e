#pragma once

#include <algorithm>
#include <utility>

#include "io/array/array.hpp"
#include "io/failure.hpp"

namespace djist::io {

[[noreturn]] inline void fail_sparse() {
  throw FormatError("its sparse matrix is damaged: its arrays do not fit together");
}

inline std::int64_t sparse_index(Complex value) {
  if (!(std::abs(value.real()) <= 1e12)) fail_sparse();
  return static_cast<std::int64_t>(value.real());
}

/// The values of one of a sparse matrix's arrays, one by one, without holding them all.
class ValueStream {
 public:
  /// Is asked for one stretch after another. A complex value takes two places.
  using Read = std::function<void(std::int64_t first, std::int64_t count, double* values)>;

  ValueStream(std::int64_t size, bool complex, Read read)
      : size_(size), parts_(complex ? 2 : 1), read_(std::move(read)) {}

  std::int64_t size() const { return size_; }

  Complex next() {
    constexpr std::int64_t stretch = 1 << 16;
    if (done_ >= size_) fail_sparse();
    if (done_ % stretch == 0) {
      const std::int64_t count = std::min(size_ - done_, stretch);
      held_.resize(count * parts_);
      read_(done_, count, held_.data());
    }
    const double* value = &held_[done_++ % stretch * parts_];
    return {value[0], parts_ == 2 ? value[1] : 0};
  }

  std::int64_t next_index() { return sparse_index(next()); }

 private:
  std::int64_t size_;
  std::int64_t parts_;
  Read read_;
  std::vector<double> held_;
  std::int64_t done_ = 0;
};

/// Visits the (major, minor) index of each entry of a matrix of compressed rows or columns.
template <class Visit>
void for_each_compressed(ValueStream starts, ValueStream indices, Visit visit) {
  if (starts.next_index() != 0) fail_sparse();
  for (std::int64_t major = 0, done = 0; major + 1 < starts.size(); ++major) {
    const std::int64_t end = starts.next_index();
    if (end < done) fail_sparse();
    for (; done < end; ++done) visit(major, indices.next_index());
  }
}

}  // namespace djist::io
