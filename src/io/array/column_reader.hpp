#pragma once

#include <filesystem>
#include <memory>

#include "io/array/npy.hpp"
#include "io/array/signal_layout.hpp"

namespace djist::io {

/// Hands out the signals in an array, which lie along its last axis. Failures are FormatErrors.
class ColumnReader {
 public:
  explicit ColumnReader(Array array);
  /// Holds no more of a .npy file than a block of columns.
  explicit ColumnReader(const std::filesystem::path& npy_file);

  const Shape& shape() const { return array_.shape; }
  bool complex() const { return file_ ? header_.complex() : is_complex(array_.values); }

  /// `count` signals, one after another. `layout` must fit the shape. Values may be NaN.
  AnyVector read(const SignalLayout& layout, std::int64_t first, std::int64_t count);

 private:
  template <class Scalar>
  Vector<Scalar> read_as(const SignalLayout& layout, std::int64_t first, std::int64_t count);
  template <class Scalar>
  void read_at(std::int64_t position, Scalar* values, std::int64_t count);
  template <class Scalar>
  void load_block(const SignalLayout& layout, std::int64_t first, std::int64_t count);

  /// With a file in C order, its values are the block of columns from `block_first_` on.
  Array array_;
  std::int64_t block_first_ = 0;
  std::unique_ptr<FileSource> file_;
  NpyHeader header_;
  std::uint64_t values_offset_ = 0;
};

}  // namespace djist::io
