#include "io/array/mat.hpp"

#if DJIST_HAS_MATIO

#include <matio.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <span>

#include "io/array/mat4.hpp"
#include "io/array/sparse_builder.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"

namespace djist::io {
namespace {

using MatVariable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

/// What matio, and HDF5 through it, would have printed.
std::string& matio_complaint() {
  thread_local std::string complaint;
  return complaint;
}

void keep_matio_complaint(int level, char* message) {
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

template <class Stored>
double load_as(const void* data, std::size_t index) {
  Stored value;
  std::memcpy(&value, static_cast<const char*>(data) + index * sizeof value, sizeof value);
  return static_cast<double>(value);
}

using MatLoader = double (*)(const void*, std::size_t);

/// Dense values come in the type of their class, and sparse ones as they were stored.
MatLoader loader_for(const matvar_t& variable) {
  const auto is = [&](matio_classes dense, matio_types sparse) {
    return is_dense_class(variable) ? variable.class_type == dense : variable.data_type == sparse;
  };
  if (is(MAT_C_DOUBLE, MAT_T_DOUBLE)) return load_as<double>;
  if (is(MAT_C_SINGLE, MAT_T_SINGLE)) return load_as<float>;
  if (is(MAT_C_INT8, MAT_T_INT8)) return load_as<std::int8_t>;
  if (is(MAT_C_UINT8, MAT_T_UINT8)) return load_as<std::uint8_t>;
  if (is(MAT_C_INT16, MAT_T_INT16)) return load_as<std::int16_t>;
  if (is(MAT_C_UINT16, MAT_T_UINT16)) return load_as<std::uint16_t>;
  if (is(MAT_C_INT32, MAT_T_INT32)) return load_as<std::int32_t>;
  if (is(MAT_C_UINT32, MAT_T_UINT32)) return load_as<std::uint32_t>;
  if (is(MAT_C_INT64, MAT_T_INT64)) return load_as<std::int64_t>;
  if (is(MAT_C_UINT64, MAT_T_UINT64)) return load_as<std::uint64_t>;
  fail_matio();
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

/// Has matio read into the final matrix, and widens the values there.
Array read_dense_in_place(mat_t* file, matvar_t& variable) {
  Array array = allocate_dense(shape_of(variable), variable.isComplex != 0);
  const auto count = static_cast<std::size_t>(rows_of(array.values) * cols_of(array.values));
  if (count == 0) return array;
  double* const values = dense_storage(array);
  mat_complex_split_t parts{values, values + count};
  void* const target = variable.isComplex != 0 ? static_cast<void*>(&parts) : values;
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

  const MatLoader load = loader_for(variable);
  for (std::size_t part = 0; part < (variable.isComplex != 0 ? 2U : 1U); ++part) {
    double* const block = values + part * count;
    for (std::size_t i = count; i-- > 0;) block[i] = load(block, i);
  }
  if (variable.isComplex != 0) interleave_parts(values, count);
  return array;
}

Array copy_dense(const matvar_t& variable) {
  Array array = allocate_dense(shape_of(variable), variable.isComplex != 0);
  const auto count = static_cast<std::size_t>(rows_of(array.values) * cols_of(array.values));
  if (count == 0) return array;
  const mat_complex_split_t parts = parts_of(variable, variable.data);
  const MatLoader load = loader_for(variable);
  double* values = dense_storage(array);
  for (std::size_t i = 0; i < count; ++i) {
    *values++ = load(parts.Re, i);
    if (parts.Im != nullptr) *values++ = load(parts.Im, i);
  }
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
    const MatLoader load = loader_for(variable);
    for (std::size_t col = 0; col + 1 < sparse->njc; ++col) {
      const std::size_t end = sparse->jc[col + 1];
      if (end < sparse->jc[col] || end > std::min(sparse->nir, sparse->ndata)) fail_matio();
      for (std::size_t at = sparse->jc[col]; at < end; ++at) {
        sink(sparse->ir[at], static_cast<std::int64_t>(col),
             {load(parts.Re, at), parts.Im != nullptr ? load(parts.Im, at) : 0});
        constexpr std::size_t entries_per_release = std::size_t{1} << 16U;
        if (!is_last_reading || at % entries_per_release != 0) continue;
        release_before(sparse->ir, at, sizeof *sparse->ir);
        for (void* part : {parts.Re, parts.Im})
          release_before(part, at, Mat_SizeOf(variable.data_type));
      }
    }
  });
}

/// Converts a variable whose data matio holds.
Array copy_variable(const matvar_t* variable) {
  if (variable == nullptr || variable->class_type == MAT_C_EMPTY) return {.shape = {0, 0}};
  if (is_dense_class(*variable)) return copy_dense(*variable);
  if (variable->class_type == MAT_C_SPARSE) return copy_sparse(*variable);
  if (variable->class_type != MAT_C_CELL) {
    throw FormatError(variable->class_type == MAT_C_CHAR
                          ? "it has a cell of text where numbers should be"
                          : "it has a struct or an object where numbers should be");
  }
  Array array{.shape = shape_of(*variable)};
  for (const matvar_t* cell : children_of(*variable)) array.cells.push_back(copy_variable(cell));
  return array;
}

class MatWorkspace final : public Workspace {
 public:
  explicit MatWorkspace(const std::filesystem::path& path) : source_(path) {
    check_mat_layout(source_);
    Mat_LogInitFunc("djist", keep_matio_complaint);
    matio_complaint().clear();
    file_.reset(Mat_Open(path.c_str(), MAT_ACC_RDONLY));
    if (!file_) fail_matio();
    while (matvar_t* variable = Mat_VarReadNextInfo(file_.get())) {
      variables_.emplace_back(variable, Mat_VarFree);
      list(*variable, "", {variables_.size() - 1});
    }
    if (entries_.empty() && !matio_complaint().empty()) fail_matio();
    if (entries_.empty() && !struct_array_.empty()) {
      throw FormatError(excerpt(struct_array_) +
                        " is an array of structs; save each field as a cell array, as in A = {" +
                        printable(struct_array_) + ".A}");
    }
    if (entries_.empty() && !variables_.empty()) {
      throw FormatError(
          "it holds only text, objects such as tables, or arrays whose class matio cannot tell; "
          "save plain arrays with `save -v7` or scipy.io.savemat");
    }
  }

  std::vector<std::string> names() const override {
    std::vector<std::string> names;
    names.reserve(entries_.size());
    for (const Entry& entry : entries_) names.push_back(entry.name);
    return names;
  }

  Array read(const std::string& name, const Wanted& /*wanted*/) override {
    const auto entry = std::find_if(entries_.begin(), entries_.end(),
                                    [&](const Entry& each) { return each.name == name; });
    matvar_t& outermost = *variables_[entry->route.front()];
    matio_complaint().clear();
    if (is_dense_class(outermost)) return read_dense_in_place(file_.get(), outermost);
    if (Mat_GetVersion(file_.get()) == MAT_FT_MAT4) return read_mat4_sparse(source_, name);

    require_memory(2 * dense_bytes_of(outermost));
    const MatVariable loaded(Mat_VarRead(file_.get(), outermost.name), Mat_VarFree);
    const matvar_t* variable = loaded.get();
    for (std::size_t step = 1; step < entry->route.size() && variable != nullptr; ++step) {
      const std::span<matvar_t*> fields = children_of(*variable);
      variable = entry->route[step] < fields.size() ? fields[entry->route[step]] : nullptr;
    }
    if (variable == nullptr) fail_matio();
    return copy_variable(variable);
  }

 private:
  struct Entry {
    std::string name;
    /// The variable's position in the file, and then each field's in its struct.
    std::vector<std::size_t> route;
  };

  void list(const matvar_t& variable, const std::string& prefix, std::vector<std::size_t> route) {
    // MATLAB keeps the state of objects in a nameless variable, or under "#subsystem#".
    if (variable.name == nullptr || variable.name[0] == '\0' || variable.name[0] == '#') return;
    const std::string name = prefix + variable.name;
    if (is_dense_class(variable) || variable.class_type == MAT_C_SPARSE ||
        variable.class_type == MAT_C_CELL) {
      entries_.push_back({name, std::move(route)});
    } else if (variable.class_type == MAT_C_STRUCT && checked_size(shape_of(variable)) == 1) {
      route.push_back(0);
      for (const matvar_t* field : children_of(variable)) {
        if (field != nullptr) list(*field, name + ".", route);
        ++route.back();
      }
    } else if (variable.class_type == MAT_C_STRUCT) {
      struct_array_ = name;
    }
  }

  FileSource source_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_{nullptr, Mat_Close};
  std::vector<MatVariable> variables_;
  std::vector<Entry> entries_;
  /// The last one that was passed over, to explain a file with nothing else.
  std::string struct_array_;
};

}  // namespace

std::unique_ptr<Workspace> open_mat(const std::filesystem::path& file) {
  return std::make_unique<MatWorkspace>(file);
}

}  // namespace djist::io

#else

#include "io/failure.hpp"

namespace djist::io {

std::unique_ptr<Workspace> open_mat(const std::filesystem::path& /*file*/) {
  throw missing_library("matio", "save each array as .npy or CSV");
}

}  // namespace djist::io

#endif
