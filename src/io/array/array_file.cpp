#include "djist/io/array_file.hpp"

#include "io/array/column_reader.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"

namespace djist::io {

AnyMatrix read_matrix(const std::filesystem::path& file) {
  return naming(file, [&] { return into_matrix(read_array(ArrayPath::parse(file), {})); });
}

AnyVector read_vector(const std::filesystem::path& file) {
  return naming(file, [&] {
    return into_vector(read_array(ArrayPath::parse(file), {Wanted::Kind::vector}));
  });
}

Signals read_signal(const std::filesystem::path& file, Index snapshots) {
  return naming(file, [&] {
    const auto kind = snapshots > 1 ? Wanted::Kind::matrix : Wanted::Kind::vector;
    Array array = read_array(ArrayPath::parse(file), {kind});
    const Shape axes = squeezed(array.shape);
    const std::int64_t columns = axes.size() == 3 ? axes[2] : std::max(snapshots, 1);
    const auto size = static_cast<std::int64_t>(checked_size(axes));
    const auto layout = layout_of(axes, size / columns, columns);
    if (!layout) {
      throw FormatError("the array is " + shape_text(array.shape) + ", which is not " +
                        counted(columns, "signal"));
    }
    require_numbers(array);
    return Signals{ColumnReader(std::move(array)).read(*layout, 0, columns), layout->image,
                   static_cast<Index>(columns)};
  });
}

}  // namespace djist::io
