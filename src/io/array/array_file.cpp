#include "djist/io/array_file.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <type_traits>

#include "io/array/array.hpp"
#include "io/array/column_reader.hpp"
#include "io/array/npy.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/output_file.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

// Each format takes a sparse matrix or a view of dense values, so that none needs a copy. With a
// third axis in the shape, the columns are those of one matrix after another.

template <class Held, class Scalar>
constexpr bool holds = std::is_same_v<typename Held::Scalar, Scalar>;
template <class Held>
constexpr bool holds_sparse = std::is_same_v<Held, SparseMatrix<typename Held::Scalar>>;

/// The shortest digits that read back to the same value, whatever the locale.
template <class Number>
void write_digits(OutputFile& output, Number value) {
  std::array<char, 32> digits{};
  const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr;
  const std::string_view text(digits.data(), static_cast<std::size_t>(end - digits.data()));
  output.write(text);
  // A first row of bare integers can look like column numbers.
  const bool bare = text.find_first_not_of("-0123456789") == std::string_view::npos;
  if (std::is_floating_point_v<Number> && bare) output.write(".0");
}

template <class Held>
void write_as_npy(OutputFile& output, const Held& held, const Shape& shape) {
  const char* type = holds<Held, Complex> ? "c16" : (holds<Held, double> ? "f8" : "i8");
  output.write(npy_header_bytes(type, shape));
  if constexpr (holds_sparse<Held>) {
    for (Eigen::Index col = 0; col < held.cols(); ++col) {
      output.write_raw(held.col(col).toDense().data(), held.rows());
    }
  } else {
    output.write_raw(held.data(), held.size());
  }
}

template <class Held>
void write_as_csv(OutputFile& output, const Held& held) {
  for (Eigen::Index row = 0; row < held.rows(); ++row) {
    for (Eigen::Index col = 0; col < held.cols(); ++col) {
      if (col > 0) output.write(",");
      const auto value = held.coeff(row, col);
      write_digits(output, Eigen::numext::real(value));
      if constexpr (holds<Held, Complex>) {
        // Both NumPy and MATLAB read the j.
        if (!std::signbit(value.imag())) output.write("+");
        write_digits(output, value.imag());
        output.write("j");
      }
    }
    output.write("\n");
  }
}

template <class Held>
void write_as_matrix_market(OutputFile& output, const Held& held) {
  constexpr bool sparse = holds_sparse<Held>;
  output.write(sparse ? "%%MatrixMarket matrix coordinate " : "%%MatrixMarket matrix array ");
  output.write(holds<Held, Complex> ? "complex" : (holds<Held, double> ? "real" : "integer"));
  output.write(" general\n" + std::to_string(held.rows()) + " " + std::to_string(held.cols()));
  if constexpr (sparse) output.write(" " + std::to_string(held.nonZeros()));
  output.write("\n");
  for_each_entry(held, [&](Eigen::Index row, Eigen::Index col, auto value) {
    if (sparse) output.write(std::to_string(row + 1) + " " + std::to_string(col + 1) + " ");
    write_digits(output, Eigen::numext::real(value));
    if constexpr (holds<Held, Complex>) {
      output.write(" ");
      write_digits(output, value.imag());
    }
    output.write("\n");
  });
}

std::string matlab_name(const std::filesystem::path& file) {
  std::string name = file.stem().string();
  for (char& letter : name) {
    if (!is_letter(letter) && !is_digit(letter)) letter = '_';
  }
  if (!is_letter(name.front())) name.insert(name.begin(), 'x');
  return name.substr(0, 63);
}

/// A level 5 MAT-file. It is written here because matio wants real and imaginary parts in
/// separate copies, and does not report a full disk.
template <class Held>
void write_as_mat(OutputFile& output, const Held& held, Shape shape, const std::string& name) {
  enum Type : std::uint8_t { int8 = 1, int32 = 5, uint32 = 6, real = 9, int64 = 12, matrix = 14 };
  enum Class : std::uint8_t { sparse_class = 5, double_class = 6, int64_class = 14 };
  constexpr bool integral = holds<Held, std::int64_t>;
  constexpr int parts = holds<Held, Complex> ? 2 : 1;
  constexpr bool sparse = holds_sparse<Held>;
  std::int64_t count = held.size();
  if constexpr (sparse) count = held.nonZeros();
  const auto name_bytes = static_cast<std::int64_t>(name.size());

  const auto word = [&](std::int64_t value) {
    const auto narrow = static_cast<std::uint32_t>(value);
    output.write_raw(&narrow);
  };
  const auto padded = [](std::int64_t bytes) { return (bytes + 7) / 8 * 8; };
  const auto element = [&](Type type, std::int64_t bytes, auto write_content) {
    word(type);
    word(bytes);
    write_content();
    output.write(std::string(static_cast<std::size_t>(padded(bytes) - bytes), '\0'));
  };
  if (shape.size() == 1) shape.push_back(1);
  const std::int64_t shape_bytes = 4 * std::ssize(shape);
  std::int64_t total =
      16 + 8 + padded(shape_bytes) + 8 + padded(name_bytes) + parts * (8 + 8 * count);
  if (sparse) total += 8 + padded(4 * count) + 8 + padded(4 * (held.cols() + 1));
  require_format(total <= std::numeric_limits<std::int32_t>::max(),
                 "a .mat variable cannot exceed 2 GB; write .npy instead");

  std::string title = "MATLAB 5.0 MAT-file, written by djist";
  title.resize(124, ' ');
  output.write(title);
  const std::array<std::uint16_t, 2> version_and_order{0x0100, 'M' << 8 | 'I'};
  output.write_raw(version_and_order.data(), 2);
  word(matrix);
  word(total);
  element(uint32, 8, [&] {
    constexpr Class dense_class = integral ? int64_class : double_class;
    word((parts == 2 ? 0x800 : 0) | (sparse ? sparse_class : dense_class));
    word(sparse ? std::max<std::int64_t>(count, 1) : 0);
  });
  element(int32, shape_bytes, [&] {
    for (const std::int64_t extent : shape) word(extent);
  });
  element(int8, name_bytes, [&] { output.write(name); });
  if constexpr (sparse) {
    element(int32, 4 * count,
            [&] { for_each_entry(held, [&](auto row, auto, auto) { word(row); }); });
    element(int32, 4 * (held.cols() + 1), [&] {
      std::int64_t start = 0;
      word(start);
      for (Eigen::Index col = 0; col < held.cols(); ++col) {
        word(start += held.col(col).nonZeros());
      }
    });
  }
  for (std::size_t part = 0; part < parts; ++part) {
    element(integral ? int64 : real, 8 * count, [&] {
      for_each_entry(held, [&](auto, auto, auto value) {
        output.write_raw(reinterpret_cast<const char*>(&value) + 8 * part, 8);
      });
    });
  }
}

template <class Held>
void write_held(const std::filesystem::path& file, const Held& held, const Shape& shape) {
  const std::string extension = lowercase(file.extension().string());
  OutputFile output(file);
  naming(file, [&] {
    if (extension == ".npy") return write_as_npy(output, held, shape);
    if (extension == ".csv") return write_as_csv(output, held);
    if (extension == ".mtx") return write_as_matrix_market(output, held);
    if (extension == ".mat") return write_as_mat(output, held, shape, matlab_name(file));
    throw FormatError("arrays are written as .npy, .mat, .csv or .mtx");
  });
  output.commit();
}

template <class Scalar>
void write_dense(const std::filesystem::path& file, const Scalar* values, const Shape& shape) {
  const auto cols = std::reduce(shape.begin() + 1, shape.end(), Eigen::Index{1}, std::multiplies());
  write_held(file, Eigen::Map<const Matrix<Scalar>>(values, shape[0], cols), shape);
}

SignalLayout fitting_layout(const std::filesystem::path& file, std::int64_t size,
                            const std::optional<ImageShape>& image, Index snapshots) {
  const std::int64_t n = size / std::max(snapshots, 1);
  if (n * snapshots != size || (image && std::int64_t{image->height} * image->width != n)) {
    throw std::invalid_argument("the values do not have the shape of " + file.string());
  }
  return {n, snapshots, image};
}

}  // namespace

AnyMatrix read_matrix(const std::filesystem::path& file) {
  return naming(file, [&] { return into_matrix(read_array(ArrayPath::parse(file), {})); });
}

AnyVector read_vector(const std::filesystem::path& file) {
  return naming(file, [&] {
    return into_vector(read_array(ArrayPath::parse(file), {Wanted::Kind::vector}));
  });
}

Signals read_signal(const std::filesystem::path& file, Index snapshots) {
  return naming(file, [&] {
    const auto kind = snapshots > 1 ? Wanted::Kind::matrix : Wanted::Kind::vector;
    Array array = read_array(ArrayPath::parse(file), {kind});
    const Shape axes = squeezed(array.shape);
    const std::int64_t columns = axes.size() == 3 ? axes[2] : std::max(snapshots, 1);
    const auto size = static_cast<std::int64_t>(checked_size(axes));
    const auto layout = layout_of(axes, size / columns, columns);
    if (!layout) {
      throw FormatError("the array is " + shape_text(array.shape) + ", which is not " +
                        counted(columns, "signal"));
    }
    require_numbers(array);
    return Signals{ColumnReader(std::move(array)).read(*layout, 0, columns), layout->image,
                   static_cast<Index>(columns)};
  });
}

void write_matrix(const std::filesystem::path& file, const AnyMatrix& matrix) {
  const auto write = [&]<class Held>(const Held& held) {
    if constexpr (holds_sparse<Held>) {
      write_held(file, held, {held.rows(), held.cols()});
    } else {
      write_dense(file, held.data(), {held.rows(), held.cols()});
    }
  };
  std::visit(write, matrix);
}

void write_vector(const std::filesystem::path& file, const AnyVector& vector) {
  write_signal(file, vector);
}

void write_integers(const std::filesystem::path& file, std::span<const std::int64_t> values) {
  write_dense(file, values.data(), {std::ssize(values)});
}

void write_signal(const std::filesystem::path& file, const AnyVector& values,
                  const std::optional<ImageShape>& image, Index snapshots) {
  SignalLayout layout = fitting_layout(file, size_of(values), image, snapshots);
  const bool is_text = is_one_of(lowercase(file.extension().string()), {".csv", ".mtx"});
  if (is_text && snapshots > 1) layout.image.reset();
  const auto write = [&](const auto& held) {
    if (!layout.image) return write_dense(file, held.data(), layout.shape());
    auto ordered = held;
    to_file_order(ordered.data(), snapshots, image);
    write_dense(file, ordered.data(), layout.shape());
  };
  std::visit(write, values);
}

void write_mask(const std::filesystem::path& file, const Indicator& mask,
                const std::optional<ImageShape>& image) {
  const SignalLayout layout = fitting_layout(file, std::ssize(mask), image, 1);
  Indicator ordered = mask;
  to_file_order(ordered.data(), 1, image);
  OutputFile output(file);
  output.write(npy_header_bytes("b1", layout.shape()));
  output.write_raw(ordered.data(), std::ssize(ordered));
  output.commit();
}

}  // namespace djist::io
