#pragma once

#include <algorithm>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "common/require.hpp"
#include "djist/io/mask.hpp"
#include "djist/io/node_stream.hpp"
#include "io/array/column_reader.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"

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

/// An array of signals whose layout is known.
struct SignalColumns {
  NamedColumns source;
  SignalLayout layout;

  /// In each column. The layout then has them as the columns of an image.
  Index snapshots = 1;

  std::int64_t rows() const { return layout.length / snapshots; }
  AnyVector read(std::int64_t first, std::int64_t count) {
    AnyVector values =
        naming(source.origin, [&] { return source.reader.read(layout, first, count); });
    if (snapshots > 1)
      std::visit([&](auto& held) { to_file_order(held.data(), count, layout.image); }, values);
    return values;
  }
};

[[noreturn]] inline void fail_shape(const NamedColumns& array, const std::string& but) {
  const Shape& shape = array.reader.shape();
  const std::string has =
      squeezed(shape).size() > 1
          ? "it is " + shape_text(shape)
          : "it has " + counted(static_cast<std::int64_t>(checked_size(shape)), "value");
  throw FileError(array.origin.string(), "the shapes disagree: " + has + ", but " + but);
}

/// The snapshots in a y of this shape, if it suits a matrix of so many rows.
inline std::optional<std::int64_t> snapshots_in(const Shape& y, std::int64_t rows) {
  if (squeezed(y) == squeezed({rows})) return 1;
  if (y.size() >= 2 && y[0] == rows && squeezed(y) == squeezed({rows, y[1]})) return y[1];
  return std::nullopt;
}

/// How A and y are to treat NaN.
inline Gaps gaps_for(const ReadOptions& options) {
  return {options.drop_missing, "; --drop-missing leaves out such rows"};
}

inline SignalLayout layout_of_y(const NamedColumns& y, const Design& design) {
  const Shape& shape = y.reader.shape();
  const std::int64_t m = rows_of(design.a);
  if (const auto snapshots = snapshots_in(shape, m)) return {m, *snapshots};
  if (shape.size() == 3 && shape[0] == m) {
    return {m * shape[1], shape[2],
            ImageShape{static_cast<Index>(m), static_cast<Index>(shape[1])}};
  }
  std::string but = design.name + (design.is_mask ? " keeps " + counted(m, "sample")
                                                  : " has " + counted(m, "row"));
  if (checked_size(shape) == static_cast<double>(cols_of(design.a)) &&
      (design.is_mask || squeezed(shape).size() < 2)) {
    but += design.is_mask ? ": y holds those alone, row by row"
                          : ", and may be transposed: it needs one for each value of y";
  } else if (shape.size() == 2 && shape[1] == m) {
    but += ": y may be transposed, since each snapshot is a column";
  }
  fail_shape(y, but);
}

inline SignalLayout layout_of_truth(const NamedColumns& truth, const Design& design,
                                    std::int64_t snapshots) {
  const std::int64_t n = cols_of(design.a);
  const auto layout = layout_of(truth.reader.shape(), n, snapshots);
  if (layout && (!layout->image || !design.image || layout->image == design.image)) return *layout;
  const std::string but =
      design.image ? "the image is " + design.image->text()
                   : design.name + " has " + counted(n, design.is_mask ? "value" : "column");
  fail_shape(truth, but + (snapshots > 1 ? ", and y has " + counted(snapshots, "column") : ""));
}

/// Refuses what is not finite, or counts it for its row where the gaps allow it.
inline void check_values(SignalColumns& array, const Gaps& gaps,
                         std::vector<std::int64_t>& missing) {
  constexpr std::int64_t values_at_once = 1 << 14;
  const SignalLayout& layout = array.layout;
  const std::int64_t step = std::max<std::int64_t>(values_at_once / layout.length, 1);
  for (std::int64_t first = 0; first < layout.columns; first += step) {
    const auto check = [&](const auto& values) {
      for (Eigen::Index i = 0; i < values.size(); ++i) {
        if (is_finite(values[i])) continue;
        const Eigen::Index row = i % array.rows();
        require_gap(values[i], row, first + i / layout.length, layout.columns == 1, gaps);
        ++missing[row];
      }
    };
    const AnyVector values = array.read(first, std::min(step, layout.columns - first));
    naming(array.source.origin, [&] { std::visit(check, values); });
  }
}

/// The rows in which neither A nor y has a gap.
inline Indices complete_rows(const AnyMatrix& a, SignalColumns& y, const ReadOptions& options) {
  std::vector<std::int64_t> gaps(rows_of(a));
  check_values(y, gaps_for(options), gaps);
  Indicator complete;
  const std::int64_t too_many = options.keeps_gaps && y.snapshots == 1 ? y.layout.columns : 1;
  for (const auto count : gaps) complete.push_back(count < too_many ? 1 : 0);
  if (options.drop_missing) {
    for_each_entry(a, [&](Eigen::Index row, Eigen::Index /*col*/, Complex value) {
      if (!is_finite(value)) complete[row] = 0;
    });
  }
  Indices kept = indices_of(complete);
  require(!kept.empty(), y.source.origin, "every row has a NaN in it or in A, so none is left");
  return kept;
}

// These throw FormatError.

inline Design design_from_matrix(Array array, const ReadOptions& options) {
  return {into_matrix(std::move(array), gaps_for(options))};
}

inline Design design_from_mask(Array array) {
  const Shape axes = squeezed(array.shape);
  const double size = checked_size(axes);
  require_format(axes.size() <= 2 && size <= largest_extent && !is_complex(array.values),
                 "a mask is n or H x W booleans, but this array is " +
                     (is_complex(array.values) ? "complex" : shape_text(array.shape)));
  SignalLayout layout{static_cast<std::int64_t>(size)};
  if (axes.size() == 2) layout.image = {static_cast<Index>(axes[0]), static_cast<Index>(axes[1])};
  const auto values = std::get<Vector<double>>(ColumnReader(std::move(array)).read(layout, 0, 1));
  Indices kept;
  for (Index i = 0; i < values.size(); ++i) {
    if (values[i] == 0) continue;
    if (values[i] != 1) {
      throw FormatError("a mask holds booleans, or 0 and 1, but value " + std::to_string(i) +
                        " is " + exact_text(values[i]));
    }
    kept.push_back(i);
  }
  if (kept.empty()) throw FormatError("the mask keeps no sample");
  return {mask_matrix(kept, static_cast<Index>(values.size())), true, layout.image};
}

/// Refuses a table whose columns are hardly signals, such as "index,value" without a header.
inline ColumnReader signal_columns(Array array) {
  const std::vector<std::string>& names = array.column_names;
  require_format(names.size() != 2 || !is_one_of(lowercase(names[1]), {"im", "imag", "imaginary"}),
                 "its two columns would be two snapshots; write complex values as 1+2j");
  require_format(
      !array.is_text || !names.empty() || !starts_with_clock(array),
      "its first column rises like an index or a clock, but would be a snapshot; remove it, or "
      "give the columns headings");
  return ColumnReader(std::move(array));
}

/// Checks the shapes and all values. Throws FileError.
inline NodeStream assemble_node(Design design, NamedColumns y, std::optional<NamedColumns> truth,
                                const ReadOptions& options) {
  const std::int64_t n = cols_of(design.a);
  if (const std::optional<ImageShape>& asked = options.image) {
    require(design.image ? design.image == asked : std::int64_t{asked->height} * asked->width == n,
            design.origin,
            "--shape is " + asked->text() + ", but it is for " +
                (design.image ? design.image->text() + " samples" : counted(n, "sample")));
    design.image = asked;
  }
  const SignalLayout layout = layout_of_y(y, design);
  const Index snapshots = layout.image ? layout.image->width : 1;
  const auto measured =
      std::make_shared<SignalColumns>(SignalColumns{std::move(y), layout, snapshots});
  Indices kept = complete_rows(design.a, *measured, options);
  std::shared_ptr<SignalColumns> signals;
  if (truth) {
    const SignalLayout own = snapshots == 1
                                 ? layout_of_truth(*truth, design, layout.columns)
                                 : SignalLayout{n * snapshots, layout.columns,
                                                ImageShape{static_cast<Index>(n), snapshots}};
    if (snapshots > 1 && truth->reader.shape() != own.shape())
      fail_shape(*truth, "y needs " + shape_text(own.shape()));
    signals = std::make_shared<SignalColumns>(SignalColumns{std::move(*truth), own, snapshots});
    std::vector<std::int64_t> none;
    check_values(*signals, {}, none);
    if (own.image && snapshots == 1) design.image = own.image;
  }

  NodeStream stream{.head = {{std::move(design.a), {}}}, .windows = layout.columns};
  NodeData& head = stream.head;
  head.a_file = design.origin;
  head.image = design.image;
  head.dropped_rows = static_cast<Index>(measured->rows() - std::ssize(kept));
  head.snapshots = snapshots;
  if (snapshots > 1 && head.image)
    fail_shape(measured->source, "a stream of images has no snapshots");
  if (head.dropped_rows > 0) {
    head.measurements.a = only_rows(head.measurements.a, kept);
  } else {
    kept = Indices();
  }
  stream.kept_rows = kept;
  stream.read = [measured, signals, kept](std::int64_t first, std::int64_t count) {
    Windows windows{measured->read(first, count)};
    if (!kept.empty()) windows.y = only_rows(windows.y, measured->rows(), kept);
    if (signals) windows.truth = signals->read(first, count);
    return windows;
  };
  Windows none = stream.read(0, 0);
  head.measurements.y = std::move(none.y);
  head.truth = std::move(none.truth);
  return stream;
}

}  // namespace djist::io
