#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "djist/io/node_stream.hpp"
#include "io/array/column_reader.hpp"

// From a node's arrays to its part of a problem, wherever they were kept.

namespace djist::io {

/// What stands for A.
struct Design {
  AnyMatrix a;
  bool is_mask = false;
  std::optional<ImageShape> image{};
  /// For messages: where it came from, and what to call it.
  std::filesystem::path origin{};
  std::string name{};
};

struct NamedColumns {
  ColumnReader reader;
  std::filesystem::path origin;
};

/// How A and y are to treat NaN.
Gaps gaps_for(const ReadOptions& options);

// These throw FormatError.

Design design_from_matrix(Array array, const ReadOptions& options);
Design design_from_mask(Array array);
/// Refuses a table whose columns are hardly signals, such as "index,value" without a header.
ColumnReader signal_columns(Array array);

/// The snapshots in a y of this shape, if it suits a matrix of so many rows.
std::optional<std::int64_t> snapshots_in(const Shape& y, std::int64_t rows);

/// Checks the shapes and all values. Throws FileError.
NodeStream assemble_node(Design design, NamedColumns y, std::optional<NamedColumns> truth,
                         const ReadOptions& options);

}  // namespace djist::io
