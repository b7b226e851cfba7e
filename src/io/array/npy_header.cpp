#include <array>
#include <bit>
#include <charconv>

#include "io/array/npy.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"

namespace djist::io {
namespace {

[[noreturn]] void fail_npy_header(std::string_view header) {
  throw FormatError("its .npy header is damaged: " + excerpt(header));
}

/// What follows "'key':" in the header, which is a Python dictionary.
std::string_view npy_field(std::string_view header, const std::string& key) {
  std::size_t at = header.find("'" + key + "'");
  if (at == std::string_view::npos) at = header.find('"' + key + '"');
  at = header.find_first_not_of(": ", header.find(':', at));
  if (at == std::string_view::npos) fail_npy_header(header);
  return header.substr(at);
}

bool is_known_npy_type(char kind, std::size_t bytes) {
  const auto is_float = [](std::size_t size) {
    return size == 2 || size == 4 || size == 8 || size == sizeof(long double);
  };
  switch (kind) {
    case 'b':
      return bytes == 1;
    case 'i':
    case 'u':
      return bytes == 1 || bytes == 2 || bytes == 4 || bytes == 8;
    case 'f':
      return is_float(bytes);
    case 'c':
      return bytes % 2 == 0 && is_float(bytes / 2);
    default:
      return (kind == 'S' || kind == 'U') && bytes > 0;
  }
}

void parse_npy_type(std::string_view field, NpyHeader& header) {
  if (field.front() == '[') {
    throw FormatError("it holds a structured array; save one of its fields as a plain array");
  }
  const std::string_view type = field.substr(1, field.find(field.front(), 1) - 1);
  std::string_view rest = type;
  if (rest.find_first_of("<>|=") == 0) {
    header.swapped = rest.front() == (std::endian::native == std::endian::little ? '>' : '<');
    rest.remove_prefix(1);
  }
  if (rest.starts_with('O')) {
    throw FormatError("it holds pickled Python objects; save each array in it by itself");
  }
  std::uint16_t bytes = 0;
  if (rest.size() > 1) {
    header.kind = rest.front();
    const char* end = rest.data() + rest.size();
    if (std::from_chars(rest.data() + 1, end, bytes).ptr != end) bytes = 0;
  }
  if (!is_known_npy_type(header.kind, bytes)) {
    throw FormatError("its type " + excerpt(type) + " is not a type of number");
  }
  header.item_bytes = header.kind == 'U' ? std::size_t{4} * bytes : bytes;
}

Shape parse_npy_shape(std::string_view field) {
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

}  // namespace

NpyHeader read_npy_header(Source& source) {
  std::array<char, 8> start{};
  source.read(start.data(), start.size());
  if (!std::string_view(start.data(), start.size()).starts_with(npy_magic)) {
    throw FormatError("it is not a .npy file");
  }
  const int version = static_cast<unsigned char>(start[6]);
  if (version < 1 || version > 3) {
    throw FormatError(".npy version " + std::to_string(version) + " is not known");
  }
  std::array<char, 4> length_field{};
  const std::size_t length_bytes = version == 1 ? 2 : 4;
  source.read(length_field.data(), length_bytes);
  std::size_t length = 0;
  for (std::size_t i = length_bytes; i-- > 0;) {
    length = length * 256 + static_cast<unsigned char>(length_field[i]);
  }
  const std::uint64_t offset = start.size() + length_bytes + length;
  if (offset > source.size()) throw FormatError("the file is cut off inside its header");
  require_memory(static_cast<double>(length));
  std::string text(length, '\0');
  source.read(text.data(), length);

  NpyHeader header;
  parse_npy_type(npy_field(text, "descr"), header);
  const std::string_view order = npy_field(text, "fortran_order");
  header.fortran_order = order.starts_with("True");
  if (!header.fortran_order && !order.starts_with("False")) fail_npy_header(text);
  header.shape = parse_npy_shape(npy_field(text, "shape"));

  const double size = checked_size(header.shape);
  const std::uint64_t held = (source.size() - offset) / header.item_bytes;
  if (size > static_cast<double>(held)) {
    throw FormatError("the file is cut off: its header promises " + shape_text(header.shape) +
                      " values, but it holds " + std::to_string(held));
  }
  header.size = static_cast<std::int64_t>(size);
  if (static_cast<std::uint64_t>(header.size) < held) {
    throw FormatError("more data follows its " + shape_text(header.shape) +
                      " values; save one array to a file");
  }
  return header;
}

std::string npy_header_bytes(std::string_view type, const Shape& shape) {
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
