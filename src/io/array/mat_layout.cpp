#include <zlib.h>

#include <algorithm>
#include <array>
#include <bit>
#include <optional>
#include <vector>

#include "io/array/array_formats.hpp"
#include "io/array/npy.hpp"
#include "io/array/sparse.hpp"
#include "io/failure.hpp"

namespace djist::io {
namespace {

constexpr std::size_t mat5_header_bytes = 128;

[[noreturn]] void fail_mat_layout() {
  throw FormatError("the file is cut off or damaged: a variable claims more than it holds");
}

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
      fail_mat_layout();
    }
    const std::string bytes = source.read(header->name_bytes);
    if (name == bytes.substr(0, bytes.find('\0'))) return header;
    source.skip(static_cast<std::uint64_t>(header->value_bytes));
    left -= header->name_bytes + static_cast<std::uint64_t>(header->value_bytes);
  }
  return {};
}

/// The inflated content of the next `bytes` bytes of another source.
class InflatedSource final : public Source {
 public:
  InflatedSource(Source& source, std::uint64_t bytes) : source_(source), left_(bytes) {
    if (inflateInit(&stream_) != Z_OK) throw std::bad_alloc();
  }
  ~InflatedSource() override { inflateEnd(&stream_); }

  std::uint64_t size() const override { return stream_.total_out; }

  std::size_t read_some(char* bytes, std::size_t count) override {
    stream_.next_out = reinterpret_cast<Bytef*>(bytes);
    stream_.avail_out = static_cast<uInt>(count);
    while (stream_.avail_out > 0 && !ended_) {
      if (stream_.avail_in == 0) {
        const std::size_t now = std::min<std::uint64_t>(left_, input_.size());
        source_.read(input_.data(), now);
        left_ -= now;
        stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
        stream_.avail_in = static_cast<uInt>(now);
      }
      const int status = inflate(&stream_, Z_NO_FLUSH);
      ended_ = status == Z_STREAM_END;
      if (!ended_ && status != Z_OK) throw FormatError("its compressed data is damaged");
    }
    return count - stream_.avail_out;
  }

  /// Reaching the end is what verifies the checksum.
  void finish() {
    std::array<char, 256> scratch;
    while (!ended_) read_some(scratch.data(), scratch.size());
    source_.skip(left_);
  }

 private:
  Source& source_;
  std::uint64_t left_;
  z_stream stream_{};
  std::array<char, 1 << 14> input_{};
  bool ended_ = false;
};

/// Walks the nested elements of a level 5 file. Each has a tag with its type and its length.
class Mat5Walker {
 public:
  static constexpr std::uint32_t matrix_type = 14;
  static constexpr std::uint32_t compressed_type = 15;

  Mat5Walker(Source& source, bool big_endian) : source_(source), big_endian_(big_endian) {}

  std::uint32_t word() { return word_from(source_.read(4), big_endian_); }

  /// Checks the `left` bytes that follow a matrix tag.
  void matrix(std::uint64_t left, int depth) {
    enum Class : std::uint8_t { cell = 1, structure = 2, first_numeric = 6, last_numeric = 15 };
    constexpr int deepest = 64;
    if (left == 0) return;
    if (depth > deepest) throw FormatError("its cells or structs are nested too deeply");
    const std::vector<std::uint32_t> flags = words(left);
    if (flags.empty()) fail_mat_layout();
    const std::uint32_t kind = flags.front() & 0xffU;
    // Objects and function handles have layouts of their own, and are never read.
    if (kind > last_numeric) return source_.skip(left);

    double size = 1;
    for (const std::uint32_t extent : words(left)) size = std::min(size * extent, 1e100);
    source_.skip(tag(left).padded);
    int parts = 0;
    double children = 0;
    while (left >= 8) {
      const Tag part = tag(left);
      ++parts;
      if (part.type == matrix_type && !part.small) {
        ++children;
        matrix(part.bytes, depth + 1);
        source_.skip(part.padded - part.bytes);
        continue;
      }
      if (kind >= first_numeric && part.bytes != size * item_bytes(part.type)) fail_mat_layout();
      source_.skip(part.padded);
    }
    source_.skip(left);
    const int needed_parts = (flags.front() & 0x800U) != 0 ? 2 : 1;
    if (kind >= first_numeric && size > 0 && parts < needed_parts) fail_mat_layout();
    if ((kind == cell || (kind == structure && children > 0)) && size > children) fail_mat_layout();
  }

 private:
  struct Tag {
    std::uint32_t type = 0;
    std::uint32_t bytes = 0;
    /// The bytes that follow, with their padding.
    std::uint64_t padded = 0;
    /// Up to four bytes share eight with their tag.
    bool small = false;
  };

  static double item_bytes(std::uint32_t type) {
    constexpr std::array<int, 14> bytes{0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    if (type >= bytes.size() || bytes[type] == 0) fail_mat_layout();
    return bytes[type];
  }

  /// Reads a tag, and takes its whole element off `left`.
  Tag tag(std::uint64_t& left) {
    if (left < 8) fail_mat_layout();
    left -= 8;
    const std::uint32_t first = word();
    if (first >> 16U != 0) {
      if (first >> 16U > 4) fail_mat_layout();
      return {first & 0xffffU, first >> 16U, 4, true};
    }
    const std::uint32_t bytes = word();
    if (bytes > left) fail_mat_layout();
    const std::uint64_t padded = std::min((std::uint64_t{bytes} + 7) / 8 * 8, left);
    left -= padded;
    return {first, bytes, padded, false};
  }

  std::vector<std::uint32_t> words(std::uint64_t& left) {
    constexpr std::uint32_t most_bytes = 256;
    const Tag element = tag(left);
    if (element.bytes > most_bytes) fail_mat_layout();
    std::vector<std::uint32_t> values(element.bytes / 4);
    for (std::uint32_t& value : values) value = word();
    source_.skip(element.padded - 4 * values.size());
    return values;
  }

  Source& source_;
  bool big_endian_;
};

void check_mat5(Source& source, bool big_endian) {
  source.skip(mat5_header_bytes);
  Mat5Walker file(source, big_endian);
  for (std::uint64_t left = source.size() - mat5_header_bytes; left > 0;) {
    const std::uint32_t type = file.word();
    const std::uint64_t bytes = file.word();
    if (bytes + 8 > left) fail_mat_layout();
    left -= bytes + 8;
    if (type == Mat5Walker::matrix_type) {
      file.matrix(bytes, 0);
    } else if (type == Mat5Walker::compressed_type) {
      InflatedSource inflated(source, bytes);
      Mat5Walker inner(inflated, big_endian);
      if (inner.word() != Mat5Walker::matrix_type) fail_mat_layout();
      inner.matrix(inner.word(), 0);
      inflated.finish();
    } else {
      fail_mat_layout();
    }
  }
}

/// The end of a header from level 5 on: the version and "MI", as two 16-bit numbers.
std::string mat_signature(Source& source) {
  const std::string head = source.head(mat5_header_bytes);
  return head.size() == mat5_header_bytes ? head.substr(mat5_header_bytes - 4) : "";
}

}  // namespace

bool is_mat4(Source& source) {
  return parse_mat4_header(source.head(mat4_header_bytes)).has_value();
}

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

bool is_mat(Source& source) {
  const std::string signature = mat_signature(source);
  return (signature.ends_with("IM") && signature.front() == 0) ||
         (signature.ends_with("MI") && signature[1] == 0) || is_mat4(source) ||
         source.head(10) == "MATLAB 5.0" || source.head(10) == "MATLAB 7.3";
}

bool is_mat73(Source& source) {
  const std::string signature = mat_signature(source);
  return !is_mat4(source) && !signature.empty() &&
         signature[signature.ends_with("MI") ? 0 : 1] == 2;
}

void check_mat_layout(Source& source) {
  const std::string signature = mat_signature(source);
  if (is_mat4(source)) {
    find_mat4_variable(source, std::nullopt);
    return;
  }
  if (signature.empty()) throw FormatError("the file is cut off inside its header");
  // Version 7.3 is HDF5, which checks its own length.
  if (!is_mat73(source)) check_mat5(source, signature.ends_with("MI"));
}

}  // namespace djist::io
