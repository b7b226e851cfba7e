#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "io/array/array.hpp"
#include "io/source.hpp"

namespace djist::io {

/// An open array file of any format. Failures are FormatErrors.
struct Workspace {
  /// The variables; a format without names has the one variable "".
  std::vector<std::string> names;
  /// The workspace must have `name`.
  std::function<Array(const std::string& name, const Wanted& wanted)> read;
  /// Those inside arrays of cells or structs, which are read only when they are asked for.
  std::vector<std::string> nested_names{};
  /// Whether a name may lead to something inside a variable, in a format that has such names.
  std::function<bool(const std::string& name)> leads_inside{};

  bool has(const std::string& name) const;
  /// Both kinds of names.
  std::vector<std::string> all_names() const;
};

enum class ArrayFormat : std::uint8_t { npy, npz, mat, matrix_market, sound, text };

/// Tells the format from the content. The name serves only to explain content that is wrong.
ArrayFormat detect_format(Source& source, const std::filesystem::path& file);

Workspace open_workspace(const std::filesystem::path& file);

/// A file, and perhaps one variable in it.
struct ArrayPath {
  std::filesystem::path file;
  std::string variable{};

  /// Takes "FILE:NAME" apart, unless a file has that very name.
  static ArrayPath parse(const std::filesystem::path& path);
  std::filesystem::path text() const;
};

/// Reads the variable that `path` names; failing that the only one, or the one named as the file.
Array read_array(const ArrayPath& path, const Wanted& wanted);

}  // namespace djist::io
