#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>

#include "djist/common/matrix.hpp"
#include "djist/common/shape.hpp"

namespace djist::io {

// Readers take every supported format, return finite values only, and throw FileError otherwise.
// "FILE:NAME" picks one variable of a .mat or .npz file that holds several.

/// A sparse file stays sparse. A one-dimensional array becomes a column.
AnyMatrix read_matrix(const std::filesystem::path& file);
/// A row or a column.
AnyVector read_vector(const std::filesystem::path& file);

/// Signals as the solvers hold them: one after another, and each image row by row.
struct Signals {
  AnyVector values;
  std::optional<ImageShape> image{};
  Index snapshots = 1;
};

/// Reads what write_signal() wrote. Two axes are n x L if `snapshots` is above 1, and else H x W.
Signals read_signal(const std::filesystem::path& file, Index snapshots = 1);

// Writers choose the format by the extension (.npy, .mat, .csv or .mtx), and replace the file
// atomically. In a .mat file the variable is named after the file.

void write_matrix(const std::filesystem::path& file, const AnyMatrix& matrix);
void write_vector(const std::filesystem::path& file, const AnyVector& vector);
void write_integers(const std::filesystem::path& file, std::span<const std::int64_t> values);
/// Writes n, n x L, H x W or H x W x L values. Text has two axes, so there the last is n x L.
void write_signal(const std::filesystem::path& file, const AnyVector& values,
                  const std::optional<ImageShape>& image = {}, Index snapshots = 1);
/// Writes n or H x W booleans, as .npy.
void write_mask(const std::filesystem::path& file, const Indicator& mask,
                const std::optional<ImageShape>& image = {});

}  // namespace djist::io
