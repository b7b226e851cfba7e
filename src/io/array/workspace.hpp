#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <system_error>
#include <vector>

#include "io/array/array.hpp"
#include "io/array/array_formats.hpp"
#include "io/array/npy.hpp"
#include "io/failure.hpp"
#include "io/source.hpp"
#include "io/text/cell.hpp"

namespace djist::io {

enum class ArrayFormat : std::uint8_t { npy, npz, mat, matrix_market, sound, text };

/// Tells the format from the content. The name serves only to explain content that is wrong.
inline ArrayFormat detect_format(Source& source, const std::filesystem::path& file) {
  const std::string head = source.head(8);
  if (head.starts_with(npy_magic)) return ArrayFormat::npy;
  if (head.starts_with("PK\3\4") || head.starts_with("PK\5\6")) return ArrayFormat::npz;
  if (is_sound(source)) return ArrayFormat::sound;
  if (is_mat(source)) return ArrayFormat::mat;
  if (is_matrix_market(source)) return ArrayFormat::matrix_market;
  if (head.starts_with("\x1f\x8b")) throw FormatError("it is compressed; unpack it with gunzip");
  require_format(!head.starts_with("\xd0\xcf\x11\xe0"),
                 "it is a spreadsheet; save the sheet as CSV");
  if (head.starts_with("\x89HDF")) throw FormatError("it is plain HDF5; save it as .npy or .mat");
  const std::string extension = lowercase(file.extension().string());
  const bool cut_mat = extension == ".mat" && (head.empty() || head.starts_with("MAT"));
  if (cut_mat || is_one_of(extension, {".npy", ".npz", ".mtx", ".wav", ".flac"})) {
    throw FormatError(head.empty() ? "the file is empty"
                                   : "it does not start as a " + extension +
                                         " file does: it is cut off, damaged or misnamed");
  }
  return ArrayFormat::text;
}

inline Workspace open_workspace(const std::filesystem::path& file) {
  FileSource source(file);
  const ArrayFormat format = detect_format(source, file);
  if (format == ArrayFormat::npz) return open_npz(file);
  if (format == ArrayFormat::mat) return open_mat(file);
  const auto read_only_array = [=](const std::string& /*name*/, const Wanted& wanted) {
    FileSource bytes(file);
    if (format == ArrayFormat::npy) return read_npy(bytes);
    if (format == ArrayFormat::matrix_market) return read_matrix_market(bytes);
    return format == ArrayFormat::sound ? read_sound(file) : read_table(bytes, wanted);
  };
  return {{""}, read_only_array};
}

/// A file, and perhaps one variable in it.
struct ArrayPath {
  std::filesystem::path file;
  std::string variable{};

  /// Takes "FILE:NAME" apart, unless a file has that very name.
  static ArrayPath parse(const std::filesystem::path& path) {
    const std::string name = path.filename().string();
    std::size_t colon = name.rfind(':');
    // MATLAB's own colon, as in trials{:}.y, stands in brackets.
    while (colon != std::string::npos && colon > 0 && contains("{(,", name.substr(colon - 1, 1))) {
      colon = name.rfind(':', colon - 1);
    }
    std::error_code ignored;
    if (colon == std::string::npos || std::filesystem::exists(path, ignored)) return {path};
    return {path.parent_path() / name.substr(0, colon), name.substr(colon + 1)};
  }

  std::filesystem::path text() const {
    return variable.empty() ? file : std::filesystem::path(file.string() + ":" + variable);
  }
};

inline std::string only_variable(const Workspace& workspace, const ArrayPath& path) {
  const std::vector<std::string>& names = workspace.names;
  if (names.empty()) throw FormatError("it holds no array of numbers");
  if (names.size() == 1 && path.variable.empty()) return names.front();
  std::string wanted = path.variable.empty() ? path.file.stem().string() : path.variable;
  if (workspace.has(wanted)) return wanted;
  if (names.front().empty()) throw FormatError("this format has no named variables");
  require_format(path.variable.empty(), "it has no array " + excerpt(wanted) + "; it holds " +
                                            listing(workspace.all_names()));
  throw FormatError("it holds several arrays, " + listing(workspace.all_names()) +
                    ", and none is called " + excerpt(wanted) +
                    "; keep one, or on the command line pick it as " +
                    printable(ArrayPath{path.file.filename(), names.front()}.text().string()));
}

/// Reads the variable that `path` names; failing that the only one, or the one named as the file.
inline Array read_array(const ArrayPath& path, const Wanted& wanted) {
  const Workspace workspace = open_workspace(path.file);
  return workspace.read(only_variable(workspace, path), wanted);
}

// A MAT-file as a tree of cells and structs, whichever library reads it. Failures are FormatErrors.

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
