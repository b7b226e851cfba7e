#pragma once

#include <algorithm>
#include <filesystem>
#include <functional>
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

  bool has(const std::string& name) const {
    return leads_inside ? leads_inside(name) : std::ranges::count(names, name) > 0;
  }

  /// Both kinds of names.
  std::vector<std::string> all_names() const {
    std::vector<std::string> all = names;
    all.insert(all.end(), nested_names.begin(), nested_names.end());
    return all;
  }
};

// The parsers behind workspace.hpp. Failures are FormatErrors.

/// The arrays of numpy.savez, or the one matrix of scipy.sparse.save_npz.
Workspace open_npz(const std::filesystem::path& file);

/// Whether the bytes start as a MAT-file of any version does.
bool is_mat(Source& source);
bool is_mat73(Source& source);

/// Checks that a MAT-file before version 7.3 holds all that its headers claim. matio allocates on
/// their word, and gives zeros for what is missing.
void check_mat_layout(Source& source);

/// Its names are MATLAB's expressions: run.A, runs(2).A, trials{:}.y.
Workspace open_mat(const std::filesystem::path& file);

// Level 4 MAT-files: each variable is a header of five words, a name and the values.

bool is_mat4(Source& source);
/// matio assumes that the entries are sorted by column, and misplaces those that SciPy writes from
/// a matrix in another order. So this one kind of variable is read here.
Array read_mat4_sparse(Source& source, const std::string& name);

/// Whether the text starts with the format's banner.
bool is_matrix_market(Source& source);
/// The coordinate layout gives a sparse matrix, and the array layout a dense one.
Array read_matrix_market(Source& source);

/// Whether the bytes start as WAV, AIFF or FLAC does.
bool is_sound(Source& source);
/// A column for each channel. Whole-numbered samples are scaled to lie from -1 to 1.
Array read_sound(const std::filesystem::path& file);

/// Reads delimited text: once to learn its form and size, and once more into the final matrix.
Array read_table(Source& source, const Wanted& wanted);

}  // namespace djist::io
