#pragma once

#include <cstdint>
#include <filesystem>
#include <span>

#include "djist/common/matrix.hpp"

namespace djist::io {

// Readers take every supported format, return finite values only, and throw FileError otherwise.
// "FILE:NAME" picks one variable of a .mat or .npz file that holds several.

/// A sparse file stays sparse. A one-dimensional array becomes a column.
AnyMatrix read_matrix(const std::filesystem::path& file);
/// A row or a column.
AnyVector read_vector(const std::filesystem::path& file);

// Writers choose the format by the extension (.npy, .mat, .csv or .mtx), and replace the file
// atomically. In a .mat file the variable is named after the file.

void write_matrix(const std::filesystem::path& file, const AnyMatrix& matrix);
void write_vector(const std::filesystem::path& file, const AnyVector& vector);
void write_integers(const std::filesystem::path& file, std::span<const std::int64_t> values);

}  // namespace djist::io
