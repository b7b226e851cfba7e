#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstddef>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "io/array/array.hpp"
#include "io/failure.hpp"
#include "io/source.hpp"
#include "io/text/cell.hpp"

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

template <class Stored>
constexpr NpyType npy_type(std::string_view kinds) {
  const auto widen = [](const void* stored, std::size_t first, std::size_t count, double* values) {
    const char* bytes = static_cast<const char*>(stored) + first * sizeof(Stored);
    for (std::size_t i = count; i-- > 0;) {
      Stored value;
      std::memcpy(static_cast<void*>(&value), bytes + i * sizeof value, sizeof value);
      values[i] = static_cast<double>(value);
    }
  };
  return {kinds, sizeof(Stored), widen};
}

/// Null if the header's type is no type of number.
inline const NpyType* find_npy_type(const NpyHeader& header) {
  static constexpr std::array types{
      npy_type<std::int8_t>("i"),   npy_type<std::uint8_t>("ub"), npy_type<std::int16_t>("i"),
      npy_type<std::uint16_t>("u"), npy_type<std::int32_t>("i"),  npy_type<std::uint32_t>("u"),
      npy_type<std::int64_t>("i"),  npy_type<std::uint64_t>("u"), npy_type<Eigen::half>("fc"),
      npy_type<float>("fc"),        npy_type<double>("fc"),       npy_type<long double>("fc")};
  for (const NpyType& type : types) {
    const bool fits = type.bytes * header.parts() == header.item_bytes;
    if (fits && contains(type.kinds, {&header.kind, 1})) return &type;
  }
  return nullptr;
}

[[noreturn]] inline void fail_npy_header(std::string_view header) {
  throw FormatError("its .npy header is damaged: " + excerpt(header));
}

/// What follows "'key':" in the header, which is a Python dictionary.
inline std::string_view npy_field(std::string_view header, const std::string& key) {
  std::size_t at = header.find("'" + key + "'");
  if (at == std::string_view::npos) at = header.find('"' + key + '"');
  at = header.find_first_not_of(": ", header.find(':', at));
  if (at == std::string_view::npos) fail_npy_header(header);
  return header.substr(at);
}

inline void parse_npy_type(std::string_view field, NpyHeader& header) {
  require_format(field.front() != '[',
                 "it holds a structured array; save one of its fields as a plain array");
  const std::string_view type = field.substr(1, field.find(field.front(), 1) - 1);
  std::string_view rest = type;
  if (rest.find_first_of("<>|=") == 0) {
    header.swapped = rest.front() == (std::endian::native == std::endian::little ? '>' : '<');
    rest.remove_prefix(1);
  }
  require_format(!rest.starts_with('O'),
                 "it holds pickled Python objects; save each array in it by itself");
  std::uint16_t bytes = 0;
  if (rest.size() > 1) {
    header.kind = rest.front();
    const char* end = rest.data() + rest.size();
    if (std::from_chars(rest.data() + 1, end, bytes).ptr != end) bytes = 0;
  }
  header.item_bytes = header.kind == 'U' ? std::size_t{4} * bytes : bytes;
  require_format(header.numeric() ? find_npy_type(header) != nullptr : bytes > 0,
                 "its type " + excerpt(type) + " is not a type of number");
}

inline Shape parse_npy_shape(std::string_view field) {
  const std::size_t close = field.find(')');
  if (field.front() != '(' || close == std::string_view::npos) fail_npy_header(field);
  constexpr std::size_t most_axes = 64;
  Shape shape;
  const char* end = field.data() + close;
  for (const char* at = field.data() + 1; at != end;) {
    // Python 2 wrote long integers as 3L.
    if (*at == ' ' || *at == ',' || *at == 'L') {
      ++at;
      continue;
    }
    const auto parsed = std::from_chars(at, end, shape.emplace_back());
    if (parsed.ec != std::errc{} || shape.size() > most_axes) fail_npy_header(field);
    at = parsed.ptr;
  }
  return shape;
}

/// Reads the header, and checks that the source holds all the values that it promises.
inline NpyHeader read_npy_header(Source& source) {
  const std::string start = source.read(8);
  if (!start.starts_with(npy_magic)) throw FormatError("it is not a .npy file");
  const int version = static_cast<unsigned char>(start[6]);
  require_format(version >= 1 && version <= 3,
                 ".npy version " + std::to_string(version) + " is not known");
  const std::size_t length_bytes = version == 1 ? 2 : 4;
  const std::size_t length = word_from(source.read(length_bytes), false);
  const std::uint64_t offset = start.size() + length_bytes + length;
  if (offset > source.size()) throw FormatError("the file is cut off inside its header");
  require_memory(static_cast<double>(length));
  const std::string text = source.read(length);

  NpyHeader header;
  parse_npy_type(npy_field(text, "descr"), header);
  const std::string_view order = npy_field(text, "fortran_order");
  header.fortran_order = order.starts_with("True");
  if (!header.fortran_order && !order.starts_with("False")) fail_npy_header(text);
  header.shape = parse_npy_shape(npy_field(text, "shape"));

  const double size = checked_size(header.shape);
  const std::uint64_t held = (source.size() - offset) / header.item_bytes;
  require_format(size <= static_cast<double>(held),
                 "the file is cut off: its header promises " + shape_text(header.shape) +
                     " values, but it holds " + std::to_string(held));
  header.size = static_cast<std::int64_t>(size);
  require_format(
      static_cast<std::uint64_t>(header.size) == held,
      "more data follows its " + shape_text(header.shape) + " values; save one array to a file");
  return header;
}

/// Reads the next `count` values in the file's order. A complex value takes two places.
inline void read_npy_values(Source& source, const NpyHeader& header, double* values,
                            std::size_t count) {
  if (!header.numeric()) throw FormatError("it holds text, not numbers");
  const NpyType& type = *find_npy_type(header);
  constexpr std::size_t chunk = 8192;
  std::size_t left = count * header.parts();
  std::vector<char> bytes(std::min(left, chunk) * type.bytes);
  while (left > 0) {
    const std::size_t now = std::min(left, chunk);
    source.read(bytes.data(), now * type.bytes);
    for (std::size_t i = 0; header.swapped && i < now; ++i) {
      std::reverse(bytes.data() + i * type.bytes, bytes.data() + (i + 1) * type.bytes);
    }
    type.widen(bytes.data(), 0, now, values);
    values += now;
    left -= now;
  }
}

/// For an array whose last axis runs fastest: the column-major column of its `position`th value
/// within one row.
inline Eigen::Index column_major_column(const Shape& shape, Eigen::Index position) {
  Eigen::Index column = 0;
  for (std::size_t axis = shape.size() - 1; axis > 0; --axis) {
    column = column * shape[axis] + position % shape[axis];
    position /= shape[axis];
  }
  return column;
}

/// Transposes a few rows at a time, so that the array is never held twice.
template <class Scalar>
void read_c_order(Source& source, const NpyHeader& header, Matrix<Scalar>& matrix) {
  const Eigen::Index height = std::clamp<Eigen::Index>(matrix.rows() / 32, 1, 16);
  // A block of one row can be read in pieces, however long the row is.
  const Eigen::Index width = height == 1 ? 4096 : matrix.cols();
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> block;
  for (Eigen::Index top = 0; top < matrix.rows(); top += height) {
    for (Eigen::Index left = 0; left < matrix.cols(); left += width) {
      block.resize(std::min(height, matrix.rows() - top), std::min(width, matrix.cols() - left));
      read_npy_values(source, header, reinterpret_cast<double*>(block.data()), block.size());
      for (Eigen::Index j = 0; j < block.cols(); ++j) {
        const Eigen::Index column =
            header.shape.size() == 2 ? left + j : column_major_column(header.shape, left + j);
        matrix.col(column).segment(top, block.rows()) = block.col(j);
      }
    }
  }
}

inline Array read_npy(Source& source) {
  const NpyHeader header = read_npy_header(source);
  Array array = allocate_dense(header.shape, header.complex());
  if (header.fortran_order || header.shape.size() < 2 || header.size == 0) {
    read_npy_values(source, header, dense_storage(array), static_cast<std::size_t>(header.size));
  } else if (header.complex()) {
    read_c_order(source, header, std::get<Matrix<Complex>>(array.values));
  } else {
    read_c_order(source, header, std::get<Matrix<double>>(array.values));
  }
  return array;
}

/// NumPy aligns the values to 64 bytes, and any three axes fit in twice that.
constexpr std::int64_t written_npy_header_size = 128;

/// All that precedes values in column-major order. `type` is NumPy's, such as f8.
inline std::string npy_header_bytes(std::string_view type, const Shape& shape) {
  const char order = std::endian::native == std::endian::little ? '<' : '>';
  std::string text = "{'descr': '";
  text.append(1, type == "b1" ? '|' : order).append(type).append("', 'fortran_order': ");
  text.append(shape.size() == 1 ? "False" : "True").append(", 'shape': (");
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    text.append(axis > 0 ? ", " : "").append(std::to_string(shape[axis]));
  }
  text += shape.size() == 1 ? ",), }" : "), }";
  // The magic, the version and this length precede the text.
  constexpr char length = written_npy_header_size - 10;
  text.resize(length - 1, ' ');
  return std::string(npy_magic) + std::string{1, 0, length, 0} + text + '\n';
}

}  // namespace djist::io
