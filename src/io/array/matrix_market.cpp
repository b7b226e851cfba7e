#include <algorithm>

#include "io/array/array_formats.hpp"
#include "io/array/sparse.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"
#include "io/text/lines.hpp"
#include "io/text/records.hpp"

namespace djist::io {
namespace {

class MatrixMarketReader {
 public:
  explicit MatrixMarketReader(Source& source) : lines_(source), bytes_(source.size()) {}

  Array read() {
    read_header();
    if (coordinate_) {
      return build_sparse(shape_, parts_ == 2, [&](const EntrySink& sink) { enumerate(sink); });
    }
    Array array = allocate_dense(shape_, parts_ == 2);
    double* values = dense_storage(array);
    // A skew-symmetric file leaves out the diagonal.
    std::fill_n(values, shape_[0] * shape_[1] * parts_, 0.0);
    enumerate([&](std::int64_t row, std::int64_t col, Complex value) {
      double* place = values + (col * shape_[0] + row) * parts_;
      place[0] = value.real();
      if (parts_ == 2) place[1] = value.imag();
    });
    return array;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw FormatError(lines_.number(), cause);
  }

  bool next_cells() {
    while (lines_.next(line_)) {
      const std::string_view content = std::string_view(line_).substr(0, line_.find('%'));
      if (!split_cells(content, Records::blanks, cells_)) fail("a quote is never closed");
      if (!cells_.empty()) return true;
    }
    return false;
  }

  std::int64_t integer(std::size_t cell) const {
    const std::optional<std::int64_t> value = parse_integer(cells_[cell]);
    if (!value || *value < 0) fail(excerpt(cells_[cell]) + " is not a size or an index");
    return *value;
  }

  double real(std::size_t cell) const {
    const std::optional<double> value = parse_real(cells_[cell]);
    if (!value) fail(excerpt(cells_[cell]) + " is not a number");
    return *value;
  }

  void read_banner() {
    lines_.rewind();
    while (lines_.next(line_) && trimmed(line_).empty()) {
    }
    const std::string banner = lowercase(line_);
    split_cells(banner, Records::blanks, cells_);
    if (cells_.size() == 4) cells_.emplace_back("general");
    if (cells_.size() != 5 || cells_[1] != "matrix" ||
        !is_one_of(cells_[2], {"coordinate", "array"}) ||
        !is_one_of(cells_[3],
                   {"real", "double", "integer", "unsigned-integer", "complex", "pattern"}) ||
        !is_one_of(cells_[4], {"general", "symmetric", "skew-symmetric", "hermitian"}) ||
        (cells_[2] == "array" && cells_[3] == "pattern")) {
      fail(
          "it is not a Matrix Market banner such as "
          "'%%MatrixMarket matrix coordinate real general'");
    }
    coordinate_ = cells_[2] == "coordinate";
    parts_ = cells_[3] == "pattern" ? 0 : (cells_[3] == "complex" ? 2 : 1);
    symmetric_ = cells_[4] != "general";
    skew_ = cells_[4] == "skew-symmetric";
    hermitian_ = cells_[4] == "hermitian";
  }

  void read_header() {
    read_banner();
    if (!next_cells()) throw FormatError("the file is cut off before its line of sizes");
    if (cells_.size() != (coordinate_ ? 3U : 2U)) {
      fail(coordinate_ ? "expected 'rows columns entries'" : "expected 'rows columns'");
    }
    shape_ = {integer(0), integer(1)};
    checked_size(shape_);
    if (symmetric_ && shape_[0] != shape_[1]) fail("a symmetric matrix must be square");
    const std::int64_t triangle = shape_[0] * (shape_[0] + (skew_ ? -1 : 1)) / 2;
    entries_ = coordinate_ ? integer(2) : (symmetric_ ? triangle : shape_[0] * shape_[1]);
    if (static_cast<std::uint64_t>(entries_) > bytes_ / 2) {
      fail("the file is cut off: it is too short for the " + std::to_string(entries_) +
           " entries that this line promises");
    }
  }

  /// The first row that the array layout stores of a column.
  std::int64_t first_row(std::int64_t col) const { return symmetric_ ? col + (skew_ ? 1 : 0) : 0; }

  void enumerate(const EntrySink& sink) {
    read_header();
    const std::size_t indices = coordinate_ ? 2 : 0;
    std::int64_t col = 0;
    std::int64_t row = first_row(0) - 1;
    bool above = false;
    bool below = false;
    for (std::int64_t entry = 0; entry < entries_; ++entry) {
      if (!next_cells()) {
        throw FormatError("the file is cut off after " + std::to_string(entry) + " of its " +
                          std::to_string(entries_) + " entries");
      }
      if (cells_.size() != indices + static_cast<std::size_t>(parts_)) {
        fail("expected " + counted(static_cast<std::int64_t>(indices) + parts_, "number"));
      }
      if (coordinate_) {
        row = integer(0) - 1;
        col = integer(1) - 1;
        if (row < 0 || row >= shape_[0] || col < 0 || col >= shape_[1]) {
          fail("the entry lies outside the " + shape_text(shape_) +
               " matrix; indices count from 1");
        }
      } else if (++row == shape_[0]) {
        row = first_row(++col);
      }
      const Complex value(parts_ == 0 ? 1 : real(indices), parts_ == 2 ? real(indices + 1) : 0);
      sink(row, col, value);
      if (!symmetric_ || row == col) continue;
      (row < col ? above : below) = true;
      if (above && below) fail("a symmetric file must hold one triangle only");
      const Complex mirrored = hermitian_ ? std::conj(value) : value;
      sink(col, row, skew_ ? -mirrored : mirrored);
    }
    if (next_cells())
      fail("there are more entries than the " + std::to_string(entries_) + " promised");
  }

  Lines lines_;
  std::uint64_t bytes_;
  std::string line_;
  Cells cells_;
  Shape shape_;
  std::int64_t entries_ = 0;
  /// Numbers for each value: 0 for a pattern, 2 if complex.
  std::int64_t parts_ = 1;
  bool coordinate_ = false;
  /// Whether one triangle stands for both, perhaps negated or conjugated.
  bool symmetric_ = false;
  bool skew_ = false;
  bool hermitian_ = false;
};

}  // namespace

bool is_matrix_market(Source& source) {
  std::string head = lowercase(source.head(128));
  // Whatever the encoding.
  std::erase_if(head, [](char letter) { return !is_letter(letter) && letter != '%'; });
  return head.starts_with("%%matrixmarket") || head.starts_with("%matrixmarket");
}

Array read_matrix_market(Source& source) { return MatrixMarketReader(source).read(); }

}  // namespace djist::io
