#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "io/array/array.hpp"
#include "io/source.hpp"

namespace djist::io {

constexpr std::string_view npy_magic = "\x93NUMPY";

struct NpyHeader {
  /// NumPy's letter for the type: b, i, u, f or c for numbers, S or U for text.
  char kind = 'f';
  std::size_t item_bytes = 0;
  /// Whether the byte order is the opposite of this machine's.
  bool swapped = false;
  bool fortran_order = false;
  Shape shape{};
  std::int64_t size = 0;

  bool complex() const { return kind == 'c'; }
  std::size_t parts() const { return complex() ? 2 : 1; }
  bool numeric() const { return kind != 'S' && kind != 'U'; }
};

struct NpyType {
  std::string_view kinds;
  /// Of a value, or of one part of a complex one.
  std::size_t bytes;
  /// Turns the stored numbers from `first` on into doubles, which may begin where those do.
  void (*widen)(const void* stored, std::size_t first, std::size_t count, double* values);
};

/// Null if the header's type is no type of number.
const NpyType* find_npy_type(const NpyHeader& header);

/// Reads the header, and checks that the source holds all the values that it promises.
NpyHeader read_npy_header(Source& source);
/// Reads the next `count` values in the file's order. A complex value takes two places.
void read_npy_values(Source& source, const NpyHeader& header, double* values, std::size_t count);
Array read_npy(Source& source);

/// NumPy aligns the values to 64 bytes, and any three axes fit in twice that.
constexpr std::int64_t written_npy_header_size = 128;
/// All that precedes values in column-major order. `type` is NumPy's, such as f8.
std::string npy_header_bytes(std::string_view type, const Shape& shape);

}  // namespace djist::io
