#pragma once

#include <filesystem>
#include <functional>

#include "io/array/array.hpp"

// A MAT-file as a tree of cells and structs, whichever library reads it. Failures are FormatErrors.

namespace djist::io {

struct MatValue {
  enum class Kind : std::uint8_t { numbers, cells, structs, text, object };

  Kind kind = Kind::object;
  std::function<Array()> numbers{};
  // The rest is for cells and structs.
  Shape shape{};
  std::vector<std::string> fields{};
  /// Elements count from 0, in column-major order. For a cell, `field` is 0.
  std::function<MatValue(std::int64_t element, std::size_t field)> part{};
};

struct MatFile {
  std::vector<std::string> variables;
  /// Without `with_numbers`, only the structure may be asked for. It must not outlive the file.
  std::function<MatValue(const std::string& variable, bool with_numbers)> open;
};

// Each is defined only in a build that has its library.

MatFile open_with_matio(const std::filesystem::path& path);
/// For version 7.3, of which matio misreads the files that Python writes.
MatFile open_with_hdf5(const std::filesystem::path& path);

}  // namespace djist::io
