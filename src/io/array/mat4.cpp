#include <array>
#include <bit>
#include <optional>

#include "io/array/array_formats.hpp"
#include "io/array/npy.hpp"
#include "io/array/value_stream.hpp"
#include "io/failure.hpp"

namespace djist::io {
namespace {

constexpr std::size_t mat4_header_bytes = 20;

struct Mat4Header {
  /// The values lie as those of a .npy file do.
  NpyHeader values;
  std::uint32_t name_bytes = 0;
  double value_bytes = 0;
};

std::optional<Mat4Header> parse_mat4_header(std::string_view bytes) {
  if (bytes.size() < mat4_header_bytes) return {};
  for (const bool big_endian : {false, true}) {
    const auto field = [&](std::size_t i) { return word_from(bytes.substr(4 * i, 4), big_endian); };
    // The type's decimal digits are the byte order, 0, the precision and the class.
    const std::uint32_t type = field(0) - (big_endian ? 1000 : 0);
    if (type >= 60 || type % 10 > 2 || field(3) > 1 || field(4) == 0 || field(4) > 4096) continue;
    constexpr std::array<std::size_t, 6> item_bytes{8, 4, 4, 2, 2, 1};
    const NpyHeader values{.kind = "ffiiuu"[type / 10],
                           .item_bytes = item_bytes[type / 10],
                           .swapped = big_endian != (std::endian::native == std::endian::big),
                           .shape = {field(1), field(2)}};
    return Mat4Header{
        values, field(4),
        static_cast<double>(values.item_bytes) * field(1) * field(2) * (field(3) + 1)};
  }
  return {};
}

/// Walks the variables, and stops before the values of the one called `name`, if any is.
std::optional<Mat4Header> find_mat4_variable(Source& source, std::optional<std::string_view> name) {
  source.rewind();
  for (std::uint64_t left = source.size(); left > 0;) {
    std::optional<Mat4Header> header = parse_mat4_header(source.read(mat4_header_bytes));
    left -= mat4_header_bytes;
    if (!header || header->name_bytes + header->value_bytes > static_cast<double>(left)) {
      throw FormatError("the file is cut off or damaged: a variable claims more than it holds");
    }
    const std::string bytes = source.read(header->name_bytes);
    if (name == bytes.substr(0, bytes.find('\0'))) return header;
    source.skip(static_cast<std::uint64_t>(header->value_bytes));
    left -= header->name_bytes + static_cast<std::uint64_t>(header->value_bytes);
  }
  return {};
}

}  // namespace

bool is_mat4(Source& source) {
  return parse_mat4_header(source.head(mat4_header_bytes)).has_value();
}

void check_mat4_layout(Source& source) { find_mat4_variable(source, std::nullopt); }

Array read_mat4_sparse(Source& source, const std::string& name) {
  const std::optional<Mat4Header> header = find_mat4_variable(source, name);
  if (!header) fail_sparse();
  // Rows of (row, column, real part, perhaps imaginary part); the last one holds the shape.
  const Shape& shape = header->values.shape;
  if (shape[0] < 1 || shape[1] < 3 || shape[1] > 4) fail_sparse();
  Array entries = allocate_dense(shape, false);
  read_npy_values(source, header->values, dense_storage(entries),
                  static_cast<std::size_t>(shape[0] * shape[1]));
  const auto& table = std::get<Matrix<double>>(entries.values);
  const auto index = [&](Eigen::Index row, int col) { return sparse_index(table(row, col)); };
  const Eigen::Index last = shape[0] - 1;
  const bool complex = shape[1] == 4;
  return build_sparse({index(last, 0), index(last, 1)}, complex, [&](const EntrySink& sink) {
    for (Eigen::Index i = 0; i < last; ++i) {
      sink(index(i, 0) - 1, index(i, 1) - 1, {table(i, 2), complex ? table(i, 3) : 0});
    }
  });
}

}  // namespace djist::io
