#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <type_traits>

#include "djist/io/array_file.hpp"
#include "io/array/array.hpp"
#include "io/array/npy.hpp"
#include "io/array/signal_layout.hpp"
#include "io/failure.hpp"
#include "io/output_file.hpp"
#include "io/text/text.hpp"

namespace djist::io {
namespace {

template <class Scalar>
constexpr bool is_complex_scalar = std::is_same_v<Scalar, Complex>;

/// The caller's values, seen through one interface so that no format needs a copy of them.
template <class Scalar>
struct Grid {
  Eigen::Index rows = 0;
  Eigen::Index cols = 1;
  bool is_vector = false;
  const Scalar* dense = nullptr;
  const SparseMatrix<Scalar>* sparse = nullptr;
  /// Above 1, the columns are those of so many matrices, along a third axis.
  Eigen::Index pages = 1;

  Shape shape() const {
    if (pages > 1) return {rows, cols / pages, pages};
    return is_vector ? Shape{rows} : Shape{rows, cols};
  }

  Scalar at(Eigen::Index row, Eigen::Index col) const {
    return sparse != nullptr ? sparse->coeff(row, col) : dense[col * rows + row];
  }

  /// Visits the stored entries in column-major order.
  template <class Visit>
  void for_each(Visit visit) const {
    if (sparse != nullptr) return for_each_entry(*sparse, visit);
    for_each_entry(Eigen::Map<const Matrix<Scalar>>(dense, rows, cols), visit);
  }
};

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

template <class Scalar>
void write_as_npy(OutputFile& output, const Grid<Scalar>& grid) {
  const char* type = is_complex_scalar<Scalar> ? "c16" : (std::is_integral_v<Scalar> ? "i8" : "f8");
  output.write(npy_header_bytes(type, grid.shape()));
  if (grid.sparse == nullptr) return output.write_raw(grid.dense, grid.rows * grid.cols);
  for (Eigen::Index col = 0; col < grid.cols; ++col) {
    for (Eigen::Index row = 0; row < grid.rows; ++row) {
      const Scalar value = grid.at(row, col);
      output.write_raw(&value);
    }
  }
}

template <class Scalar>
void write_as_csv(OutputFile& output, const Grid<Scalar>& grid) {
  for (Eigen::Index row = 0; row < grid.rows; ++row) {
    for (Eigen::Index col = 0; col < grid.cols; ++col) {
      if (col > 0) output.write(",");
      const Scalar value = grid.at(row, col);
      if constexpr (is_complex_scalar<Scalar>) {
        // Both NumPy and MATLAB read the j.
        write_digits(output, value.real());
        if (!std::signbit(value.imag())) output.write("+");
        write_digits(output, value.imag());
        output.write("j");
      } else {
        write_digits(output, value);
      }
    }
    output.write("\n");
  }
}

template <class Scalar>
void write_as_matrix_market(OutputFile& output, const Grid<Scalar>& grid) {
  const bool sparse = grid.sparse != nullptr;
  output.write(sparse ? "%%MatrixMarket matrix coordinate " : "%%MatrixMarket matrix array ");
  output.write(is_complex_scalar<Scalar> ? "complex"
                                         : (std::is_integral_v<Scalar> ? "integer" : "real"));
  output.write(" general\n" + std::to_string(grid.rows) + " " + std::to_string(grid.cols));
  output.write(sparse ? " " + std::to_string(grid.sparse->nonZeros()) + "\n" : "\n");
  grid.for_each([&](Eigen::Index row, Eigen::Index col, Scalar value) {
    if (sparse) output.write(std::to_string(row + 1) + " " + std::to_string(col + 1) + " ");
    if constexpr (is_complex_scalar<Scalar>) {
      write_digits(output, value.real());
      output.write(" ");
      write_digits(output, value.imag());
    } else {
      write_digits(output, value);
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
template <class Scalar>
void write_as_mat(OutputFile& output, const Grid<Scalar>& grid, const std::string& name) {
  enum Type : std::uint8_t { int8 = 1, int32 = 5, uint32 = 6, real = 9, int64 = 12, matrix = 14 };
  enum Class : std::uint8_t { sparse_class = 5, double_class = 6, int64_class = 14 };
  constexpr bool integral = std::is_integral_v<Scalar>;
  constexpr int parts = is_complex_scalar<Scalar> ? 2 : 1;
  const bool sparse = grid.sparse != nullptr;
  const std::int64_t count = sparse ? grid.sparse->nonZeros() : grid.rows * grid.cols;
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
  const Shape shape = grid.is_vector ? Shape{grid.rows, 1} : grid.shape();
  const std::int64_t shape_bytes = 4 * std::ssize(shape);
  std::int64_t total =
      16 + 8 + padded(shape_bytes) + 8 + padded(name_bytes) + parts * (8 + 8 * count);
  if (sparse) total += 8 + padded(4 * count) + 8 + padded(4 * (grid.cols + 1));
  if (total > std::numeric_limits<std::int32_t>::max()) {
    throw FormatError("a .mat variable cannot exceed 2 GB; write .npy instead");
  }

  std::string title = "MATLAB 5.0 MAT-file, written by djist";
  title.resize(124, ' ');
  output.write(title);
  const std::array<std::uint16_t, 2> version_and_order{0x0100, 'M' << 8 | 'I'};
  output.write_raw(version_and_order.data(), 2);
  word(matrix);
  word(total);
  element(uint32, 8, [&] {
    word((parts == 2 ? 0x800 : 0) | (sparse     ? sparse_class
                                     : integral ? int64_class
                                                : double_class));
    word(sparse ? std::max<std::int64_t>(count, 1) : 0);
  });
  element(int32, shape_bytes, [&] {
    for (const std::int64_t extent : shape) word(extent);
  });
  element(int8, name_bytes, [&] { output.write(name); });
  if (sparse) {
    element(int32, 4 * count, [&] { grid.for_each([&](auto row, auto, auto) { word(row); }); });
    element(int32, 4 * (grid.cols + 1), [&] {
      std::int64_t start = 0;
      word(start);
      for (Eigen::Index col = 0; col < grid.cols; ++col) {
        word(start += grid.sparse->col(col).nonZeros());
      }
    });
  }
  for (std::size_t part = 0; part < parts; ++part) {
    element(integral ? int64 : real, 8 * count, [&] {
      grid.for_each([&](auto, auto, Scalar value) {
        output.write_raw(reinterpret_cast<const char*>(&value) + 8 * part, 8);
      });
    });
  }
}

template <class Scalar>
void write_grid(const std::filesystem::path& file, const Grid<Scalar>& grid) {
  const std::string extension = lowercase(file.extension().string());
  OutputFile output(file);
  naming(file, [&] {
    if (extension == ".npy") return write_as_npy(output, grid);
    if (extension == ".csv") return write_as_csv(output, grid);
    if (extension == ".mtx") return write_as_matrix_market(output, grid);
    if (extension == ".mat") return write_as_mat(output, grid, matlab_name(file));
    throw FormatError("arrays are written as .npy, .mat, .csv or .mtx");
  });
  output.commit();
}

template <class Scalar>
Grid<Scalar> grid_of(const Matrix<Scalar>& matrix) {
  return {.rows = matrix.rows(), .cols = matrix.cols(), .dense = matrix.data()};
}

template <class Scalar>
Grid<Scalar> grid_of(const SparseMatrix<Scalar>& matrix) {
  return {.rows = matrix.rows(), .cols = matrix.cols(), .sparse = &matrix};
}

template <class Scalar>
void write_signals(const std::filesystem::path& file, const Vector<Scalar>& values,
                   const std::optional<ImageShape>& image, Index snapshots) {
  const Eigen::Index n = values.size() / std::max(snapshots, 1);
  if (n * snapshots != values.size() ||
      (image && Eigen::Index{image->height} * image->width != n)) {
    throw std::invalid_argument("the values do not have the shape of " + file.string());
  }
  const bool is_text = is_one_of(lowercase(file.extension().string()), {".csv", ".mtx"});
  if (!image || (is_text && snapshots > 1)) {
    return write_grid(file, Grid<Scalar>{n, snapshots, snapshots == 1, values.data()});
  }
  Vector<Scalar> ordered = values;
  to_file_order(ordered.data(), snapshots, image);
  write_grid(file, Grid<Scalar>{.rows = image->height,
                                .cols = Eigen::Index{image->width} * snapshots,
                                .dense = ordered.data(),
                                .pages = snapshots});
}

}  // namespace

void write_matrix(const std::filesystem::path& file, const AnyMatrix& matrix) {
  std::visit([&](const auto& held) { write_grid(file, grid_of(held)); }, matrix);
}

void write_vector(const std::filesystem::path& file, const AnyVector& vector) {
  write_signal(file, vector);
}

void write_integers(const std::filesystem::path& file, std::span<const std::int64_t> values) {
  write_grid(file, Grid<std::int64_t>{
                       .rows = std::ssize(values), .is_vector = true, .dense = values.data()});
}

void write_signal(const std::filesystem::path& file, const AnyVector& values,
                  const std::optional<ImageShape>& image, Index snapshots) {
  std::visit([&](const auto& held) { write_signals(file, held, image, snapshots); }, values);
}

void write_mask(const std::filesystem::path& file, const Indicator& mask,
                const std::optional<ImageShape>& image) {
  if (image && std::int64_t{image->height} * image->width != std::ssize(mask)) {
    throw std::invalid_argument("the values do not have the shape of " + file.string());
  }
  Indicator ordered = mask;
  to_file_order(ordered.data(), 1, image);
  OutputFile output(file);
  output.write(npy_header_bytes("b1", SignalLayout{std::ssize(mask), 1, image}.shape()));
  output.write_raw(ordered.data(), std::ssize(ordered));
  output.commit();
}

}  // namespace djist::io
