#include "io/array/workspace.hpp"

#if DJIST_HAS_MATIO

#include <matio.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <limits>
#include <memory>
#include <span>

#include "io/array/array_formats.hpp"
#include "io/array/npy.hpp"
#include "io/array/sparse.hpp"
#include "io/failure.hpp"

namespace djist::io {
namespace {

/// What matio, and HDF5 through it, would have printed.
std::string& matio_complaint() {
  thread_local std::string complaint;
  return complaint;
}

void keep_matio_complaint(int level, auto* message) {
  const bool serious = level == MATIO_LOG_LEVEL_ERROR || level == (MATIO_LOG_LEVEL_CRITICAL);
  if (serious && matio_complaint().empty()) matio_complaint() = message;
}

[[noreturn]] void fail_matio() {
  const std::string& complaint = matio_complaint();
  throw FormatError(
      "the .mat file is cut off or damaged" +
      (complaint.empty() ? "" : " (" + printable(complaint.substr(0, complaint.find('\n'))) + ")"));
}

bool is_dense_class(const matvar_t& variable) {
  return variable.class_type >= MAT_C_DOUBLE && variable.class_type <= MAT_C_UINT64;
}

Shape shape_of(const matvar_t& variable) {
  if (variable.dims == nullptr || variable.rank < 1) return {0, 0};
  return {variable.dims, variable.dims + variable.rank};
}

/// The cells of a cell array, or the fields of a struct.
std::span<matvar_t*> children_of(const matvar_t& variable) {
  const bool nested = variable.class_type == MAT_C_CELL || variable.class_type == MAT_C_STRUCT;
  if (!nested || variable.data == nullptr) return {};
  return {static_cast<matvar_t**>(variable.data), variable.nbytes / sizeof(void*)};
}

double dense_bytes_of(const matvar_t& variable) {
  double bytes = 0;
  if (is_dense_class(variable)) {
    bytes = checked_size(shape_of(variable)) * (variable.isComplex != 0 ? 16 : 8);
  }
  for (const matvar_t* child : children_of(variable)) {
    if (child != nullptr) bytes += dense_bytes_of(*child);
  }
  return bytes;
}

/// Dense values come in the type of their class, and sparse ones as they were stored.
const NpyType& type_of(const matvar_t& variable) {
  // NumPy's letter for each of matio_classes, and for each of matio_types.
  constexpr std::string_view classes = "------ffiuiuiuiu";
  constexpr std::string_view types = "-iuiuiuf-f--iu";
  const NpyType* type = nullptr;
  if (is_dense_class(variable)) {
    type = find_npy_type({classes[variable.class_type], Mat_SizeOfClass(variable.class_type)});
  } else if (variable.data_type < types.size()) {
    type = find_npy_type({types[variable.data_type], Mat_SizeOf(variable.data_type)});
  }
  if (type == nullptr) fail_matio();
  return *type;
}

mat_complex_split_t parts_of(const matvar_t& variable, void* data) {
  if (data == nullptr) fail_matio();
  if (variable.isComplex == 0) return {data, nullptr};
  const auto parts = *static_cast<const mat_complex_split_t*>(data);
  if (parts.Re == nullptr || parts.Im == nullptr) fail_matio();
  return parts;
}

/// Turns `count` real parts followed by as many imaginary parts into pairs, in place.
void interleave_parts(double* values, std::size_t count) {
  constexpr std::size_t small = 4096;
  if (count <= small) {
    const std::vector<double> copy(values, values + 2 * count);
    for (std::size_t i = 0; i < 2 * count; ++i) values[i] = copy[i / 2 + i % 2 * count];
    return;
  }
  const std::size_t half = count / 2;
  std::rotate(values + half, values + count, values + count + half);
  interleave_parts(values, half);
  interleave_parts(values + 2 * half, count - half);
}

/// With a `file`, matio reads from it into the final matrix, and the values are widened there.
/// Without one, matio has loaded them.
Array read_dense(matvar_t& variable, mat_t* file) {
  const bool complex = variable.isComplex != 0;
  Array array = allocate_dense(shape_of(variable), complex);
  const auto count = static_cast<std::size_t>(rows_of(array.values) * cols_of(array.values));
  if (count == 0) return array;
  double* const values = dense_storage(array);
  mat_complex_split_t parts{values, values + count};
  if (file == nullptr) {
    parts = parts_of(variable, variable.data);
  } else {
    void* const target = complex ? static_cast<void*>(&parts) : values;
    std::vector<int> start(array.shape.size(), 0);
    std::vector<int> stride(array.shape.size(), 1);
    std::vector<int> extents(array.shape.begin(), array.shape.end());
    // For HDF5, the linear call would list the coordinates of every value.
    const bool linear =
        Mat_GetVersion(file) != MAT_FT_MAT73 && count <= std::numeric_limits<int>::max();
    const int status =
        linear
            ? Mat_VarReadDataLinear(file, &variable, target, 0, 1, static_cast<int>(count))
            : Mat_VarReadData(file, &variable, target, start.data(), stride.data(), extents.data());
    if (status != 0 || !matio_complaint().empty()) fail_matio();
  }
  type_of(variable).widen(parts.Re, 0, count, values);
  if (!complex) return array;
  type_of(variable).widen(parts.Im, 0, count, values + count);
  interleave_parts(values, count);
  return array;
}

/// Gives the system back the whole pages of matio's buffer that lie before entry `end`, so that an
/// array is not held twice while it is copied. The buffer is then good for nothing but freeing.
void release_before(void* buffer, std::size_t end, std::size_t entry_bytes) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  std::size_t bytes = end * entry_bytes;
  if (buffer != nullptr && std::align(page, page, buffer, bytes) != nullptr) {
    madvise(buffer, bytes / page * page, MADV_DONTNEED);
  }
}

Array copy_sparse(const matvar_t& variable) {
  const auto* sparse = static_cast<const mat_sparse_t*>(variable.data);
  if (sparse == nullptr || (sparse->jc == nullptr && sparse->njc > 0)) fail_matio();
  int readings = 0;
  return build_sparse(shape_of(variable), variable.isComplex != 0, [&](const EntrySink& sink) {
    if (sparse->njc == 0 || sparse->jc[sparse->njc - 1] == 0) return;
    const bool is_last_reading = ++readings == 2;
    const mat_complex_split_t parts = parts_of(variable, sparse->data);
    const NpyType& type = type_of(variable);
    for (std::size_t col = 0; col + 1 < sparse->njc; ++col) {
      const std::size_t end = sparse->jc[col + 1];
      if (end < sparse->jc[col] || end > std::min(sparse->nir, sparse->ndata)) fail_matio();
      for (std::size_t at = sparse->jc[col]; at < end; ++at) {
        double real = 0;
        double imaginary = 0;
        type.widen(parts.Re, at, 1, &real);
        if (parts.Im != nullptr) type.widen(parts.Im, at, 1, &imaginary);
        sink(sparse->ir[at], static_cast<std::int64_t>(col), {real, imaginary});
        constexpr std::size_t entries_per_release = std::size_t{1} << 16U;
        if (!is_last_reading || at % entries_per_release != 0) continue;
        release_before(sparse->ir, at, sizeof *sparse->ir);
        for (void* part : {parts.Re, parts.Im}) release_before(part, at, type.bytes);
      }
    }
  });
}

/// A variable, or a part of one. MATLAB leaves out the content of an empty cell, so it may be null.
MatValue matio_value(const std::shared_ptr<matvar_t>& value) {
  using Kind = MatValue::Kind;
  const matio_classes type = value ? value->class_type : MAT_C_EMPTY;
  if (type == MAT_C_EMPTY) return {Kind::numbers, [] { return Array{.shape = {0, 0}}; }};
  if (type == MAT_C_SPARSE) return {Kind::numbers, [value] { return copy_sparse(*value); }};
  if (is_dense_class(*value))
    return {Kind::numbers, [value] { return read_dense(*value, nullptr); }};
  if (type != MAT_C_CELL && type != MAT_C_STRUCT) {
    return {type == MAT_C_CHAR ? Kind::text : Kind::object};
  }
  MatValue nest{type == MAT_C_CELL ? Kind::cells : Kind::structs, {}, shape_of(*value)};
  const unsigned width = type == MAT_C_CELL ? 1 : Mat_VarGetNumberOfFields(value.get());
  char* const* names = Mat_VarGetStructFieldnames(value.get());
  for (unsigned i = 0; names != nullptr && i < width; ++i) {
    nest.fields.emplace_back(names[i] != nullptr ? names[i] : "");
  }
  nest.part = [value, width](std::int64_t element, std::size_t field) {
    const std::size_t place = static_cast<std::size_t>(element) * width + field;
    if (place >= children_of(*value).size()) fail_matio();
    return matio_value({value, children_of(*value)[place]});
  };
  return nest;
}

}  // namespace

MatFile open_with_matio(const std::filesystem::path& path) {
  Mat_LogInitFunc("djist", keep_matio_complaint);
  matio_complaint().clear();
  mat_t* const opened = Mat_Open(path.c_str(), MAT_ACC_RDONLY);
  if (opened == nullptr) fail_matio();
  const std::shared_ptr<mat_t> file(opened, Mat_Close);
  std::vector<std::string> names;
  std::vector<std::shared_ptr<matvar_t>> headers;
  while (matvar_t* header = Mat_VarReadNextInfo(opened)) {
    headers.emplace_back(header, Mat_VarFree);
    // matio gives this class to what it cannot tell.
    const bool known = header->name != nullptr && header->class_type != MAT_C_EMPTY;
    names.emplace_back(known ? header->name : "");
  }
  if (std::ranges::all_of(names, &std::string::empty) && !matio_complaint().empty()) fail_matio();

  const auto open = [=](const std::string& variable, bool with_numbers) {
    const auto& header = headers.at(std::ranges::find(names, variable) - names.begin());
    matio_complaint().clear();
    MatValue value = matio_value(header);
    if (is_dense_class(*header)) {
      value.numbers = [file, header] { return read_dense(*header, file.get()); };
    } else if (Mat_GetVersion(file.get()) == MAT_FT_MAT4) {
      value.numbers = [path, variable] {
        FileSource source(path);
        return read_mat4_sparse(source, variable);
      };
    } else if (with_numbers) {
      require_memory(2 * dense_bytes_of(*header));
      const std::shared_ptr<matvar_t> loaded(Mat_VarRead(file.get(), header->name), Mat_VarFree);
      if (!loaded) fail_matio();
      value = matio_value(loaded);
    }
    return value;
  };
  return {names, open};
}

}  // namespace djist::io

#endif
