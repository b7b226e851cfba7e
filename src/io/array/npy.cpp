#include "io/array/npy.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <vector>

#include "io/failure.hpp"

namespace djist::io {
namespace {

template <class Stored>
void convert_npy(const char* bytes, double* values, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    Stored stored;
    std::memcpy(static_cast<void*>(&stored), bytes + i * sizeof stored, sizeof stored);
    values[i] = static_cast<double>(stored);
  }
}

using NpyConverter = void (*)(const char*, double*, std::size_t);

NpyConverter npy_converter(char kind, std::size_t bytes) {
  const bool is_signed = kind == 'i';
  const bool is_float = kind == 'f' || kind == 'c';
  switch (bytes) {
    case 1:
      return is_signed ? convert_npy<std::int8_t> : convert_npy<std::uint8_t>;
    case 2:
      if (is_float) return convert_npy<Eigen::half>;
      return is_signed ? convert_npy<std::int16_t> : convert_npy<std::uint16_t>;
    case 4:
      if (is_float) return convert_npy<float>;
      return is_signed ? convert_npy<std::int32_t> : convert_npy<std::uint32_t>;
    case 8:
      if (is_float) return convert_npy<double>;
      return is_signed ? convert_npy<std::int64_t> : convert_npy<std::uint64_t>;
    default:
      return convert_npy<long double>;
  }
}

/// For an array whose last axis runs fastest: the column-major column of its `position`th value
/// within one row.
std::size_t column_major_column(const Shape& shape, std::size_t position) {
  std::size_t column = 0;
  for (std::size_t axis = shape.size() - 1; axis > 0; --axis) {
    const auto extent = static_cast<std::size_t>(shape[axis]);
    column = column * extent + position % extent;
    position /= extent;
  }
  return column;
}

/// Transposes a few rows at a time, so that the array is never held twice.
void read_c_order(Source& source, const NpyHeader& header, double* values) {
  const std::size_t parts = header.complex() ? 2 : 1;
  const auto rows = static_cast<std::size_t>(header.shape.front());
  const std::size_t cols = static_cast<std::size_t>(header.size) / rows;
  const std::size_t block_rows = std::clamp<std::size_t>(rows / 32, 1, 16);
  // A block of one row can be read in pieces, however long the row is.
  const std::size_t block_cols = block_rows == 1 ? std::min<std::size_t>(cols, 4096) : cols;
  std::vector<double> block(block_rows * block_cols * parts);
  for (std::size_t top = 0; top < rows; top += block_rows) {
    const std::size_t height = std::min(block_rows, rows - top);
    for (std::size_t left = 0; left < cols; left += block_cols) {
      const std::size_t width = std::min(block_cols, cols - left);
      read_npy_values(source, header, block.data(), height * width);
      for (std::size_t j = 0; j < width; ++j) {
        const std::size_t column =
            header.shape.size() == 2 ? left + j : column_major_column(header.shape, left + j);
        double* target = values + (column * rows + top) * parts;
        for (std::size_t i = 0; i < height; ++i) {
          const double* value = &block[(i * width + j) * parts];
          *target++ = value[0];
          if (parts == 2) *target++ = value[1];
        }
      }
    }
  }
}

}  // namespace

void read_npy_values(Source& source, const NpyHeader& header, double* values, std::size_t count) {
  if (!header.numeric()) throw FormatError("it holds text, not numbers");
  const std::size_t parts = header.complex() ? 2 : 1;
  const std::size_t part_bytes = header.item_bytes / parts;
  const NpyConverter convert = npy_converter(header.kind, part_bytes);
  constexpr std::size_t chunk = 8192;
  std::size_t left = count * parts;
  std::vector<char> bytes(std::min(left, chunk) * part_bytes);
  while (left > 0) {
    const std::size_t now = std::min(left, chunk);
    source.read(bytes.data(), now * part_bytes);
    for (std::size_t i = 0; header.swapped && i < now; ++i) {
      std::reverse(bytes.data() + i * part_bytes, bytes.data() + (i + 1) * part_bytes);
    }
    convert(bytes.data(), values, now);
    values += now;
    left -= now;
  }
}

Array read_npy(Source& source) {
  const NpyHeader header = read_npy_header(source);
  Array array = allocate_dense(header.shape, header.complex());
  if (header.fortran_order || header.shape.size() < 2 || header.size == 0) {
    read_npy_values(source, header, dense_storage(array), static_cast<std::size_t>(header.size));
  } else {
    read_c_order(source, header, dense_storage(array));
  }
  return array;
}

}  // namespace djist::io
