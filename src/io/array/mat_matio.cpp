#include "io/array/mat_tree.hpp"

#if DJIST_HAS_MATIO

#include <matio.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <limits>
#include <span>

#include "io/array/array_formats.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"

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

/// A variable, or a part of one. MATLAB leaves out the content of an empty cell, so it may be null.
class MatioValue final : public MatValue {
 public:
  using Reader = std::function<Array()>;

  MatioValue(std::shared_ptr<matvar_t> owner, matvar_t* value, Reader reader = {})
      : owner_(std::move(owner)), value_(value), reader_(std::move(reader)) {}

  Kind kind() const override {
    if (is_empty() || is_dense_class(*value_)) return Kind::numbers;
    if (value_->class_type == MAT_C_SPARSE) return Kind::numbers;
    if (value_->class_type == MAT_C_CELL) return Kind::cells;
    if (value_->class_type == MAT_C_STRUCT) return Kind::structs;
    return value_->class_type == MAT_C_CHAR ? Kind::text : Kind::object;
  }

  Shape shape() const override { return is_empty() ? Shape{0, 0} : shape_of(*value_); }

  Array numbers() const override {
    if (reader_) return reader_();
    if (is_empty()) return {.shape = shape()};
    return is_dense_class(*value_) ? copy_dense(*value_) : copy_sparse(*value_);
  }

  Pointer cell(std::int64_t element) const override {
    const std::span<matvar_t*> children = children_of(*value_);
    if (element >= std::ssize(children)) fail_matio();
    return std::make_shared<MatioValue>(owner_, children[element]);
  }

  std::vector<std::string> fields() const override {
    char* const* names = Mat_VarGetStructFieldnames(value_);
    std::vector<std::string> result;
    for (unsigned i = 0; names != nullptr && i < Mat_VarGetNumberOfFields(value_); ++i) {
      result.emplace_back(names[i] != nullptr ? names[i] : "");
    }
    return result;
  }

  Pointer field(std::int64_t element, std::size_t place) const override {
    return cell(element * Mat_VarGetNumberOfFields(value_) + static_cast<std::int64_t>(place));
  }

 private:
  bool is_empty() const { return value_ == nullptr || value_->class_type == MAT_C_EMPTY; }

  std::shared_ptr<matvar_t> owner_;
  matvar_t* value_;
  /// For a variable that matio has not loaded.
  Reader reader_;
};

class MatioFile final : public MatFile {
 public:
  explicit MatioFile(const std::filesystem::path& path) : source_(path) {
    Mat_LogInitFunc("djist", keep_matio_complaint);
    matio_complaint().clear();
    file_.reset(Mat_Open(path.c_str(), MAT_ACC_RDONLY));
    if (!file_) fail_matio();
    while (matvar_t* found = Mat_VarReadNextInfo(file_.get())) {
      const std::shared_ptr<matvar_t> header(found, Mat_VarFree);
      // matio gives this class to what it cannot tell.
      const bool known = header->name != nullptr && header->class_type != MAT_C_EMPTY;
      names_.emplace_back(known ? header->name : "");
      headers_.push_back(header);
    }
    if (std::ranges::all_of(names_, &std::string::empty) && !matio_complaint().empty())
      fail_matio();
  }

  std::vector<std::string> variables() const override { return names_; }

  MatValue::Pointer open(const std::string& variable, bool with_numbers) override {
    const auto header = headers_.at(std::ranges::find(names_, variable) - names_.begin());
    matio_complaint().clear();
    MatioValue::Reader reader;
    if (is_dense_class(*header)) {
      reader = [this, header] { return read_dense_in_place(file_.get(), *header); };
    } else if (Mat_GetVersion(file_.get()) == MAT_FT_MAT4) {
      reader = [this, variable] { return read_mat4_sparse(source_, variable); };
    }
    if (reader || !with_numbers) return std::make_shared<MatioValue>(header, header.get(), reader);
    require_memory(2 * dense_bytes_of(*header));
    const std::shared_ptr<matvar_t> loaded(Mat_VarRead(file_.get(), header->name), Mat_VarFree);
    if (!loaded) fail_matio();
    return std::make_shared<MatioValue>(loaded, loaded.get());
  }

 private:
  FileSource source_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_{nullptr, Mat_Close};
  std::vector<std::string> names_;
  std::vector<std::shared_ptr<matvar_t>> headers_;
};

}  // namespace

std::unique_ptr<MatFile> open_with_matio(const std::filesystem::path& file) {
  return std::make_unique<MatioFile>(file);
}

}  // namespace djist::io

#endif
