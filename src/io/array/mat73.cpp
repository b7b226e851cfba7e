// A MAT-file of version 7.3 is HDF5, with each array's axes reversed and its class in an attribute.

#include "io/array/workspace.hpp"
#include "io/failure.hpp"

#if DJIST_HAS_HDF5

#include <hdf5.h>

#include <algorithm>
#include <memory>

#include "io/array/sparse.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

[[noreturn]] void fail_hdf5() { throw FormatError("the .mat file is cut off or damaged"); }

template <class Status>
Status checked_hdf5(Status status) {
  if (status < 0) fail_hdf5();
  return status;
}

/// Shares an open HDF5 object of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(checked_hdf5(id)) {}
  Handle(const Handle& other) : id_(other.id_) { H5Iinc_ref(id_); }
  Handle& operator=(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }

  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

bool has_attribute(const Handle& object, const char* name) { return H5Aexists(*object, name) > 0; }

Handle single_attribute(const Handle& object, const char* name) {
  Handle attribute(H5Aopen(*object, name, H5P_DEFAULT));
  if (H5Sget_simple_extent_npoints(*Handle(H5Aget_space(*attribute))) != 1) fail_hdf5();
  return attribute;
}

std::int64_t number_attribute(const Handle& object, const char* name) {
  std::int64_t value = 0;
  if (!has_attribute(object, name)) return value;
  checked_hdf5(H5Aread(*single_attribute(object, name), H5T_NATIVE_INT64, &value));
  return value;
}

/// Empty if the object does not say.
std::string matlab_class(const Handle& object) {
  if (!has_attribute(object, "MATLAB_class")) return {};
  const Handle attribute = single_attribute(object, "MATLAB_class");
  const Handle type(H5Aget_type(*attribute));
  if (H5Tget_class(*type) != H5T_STRING) fail_hdf5();
  std::string text;
  if (H5Tis_variable_str(*type) > 0) {
    char* held = nullptr;
    checked_hdf5(H5Aread(*attribute, *type, static_cast<void*>(&held)));
    if (held != nullptr) text = held;
    H5free_memory(held);
  } else {
    text.resize(H5Tget_size(*type));
    checked_hdf5(H5Aread(*attribute, *type, text.data()));
  }
  return text.substr(0, text.find('\0'));
}

/// Not the links that lead elsewhere, perhaps to other files.
std::vector<std::string> members_of(const Handle& group) {
  std::vector<std::string> names;
  const auto note = [](hid_t /*group*/, const char* name, const H5L_info_t* link, void* list) {
    if (link->type == H5L_TYPE_HARD)
      static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return herr_t{0};
  };
  checked_hdf5(H5Literate(*group, H5_INDEX_NAME, H5_ITER_INC, nullptr, note, &names));
  return names;
}

Handle member_of(const Handle& group, const std::string& name) {
  return Handle(H5Oopen(*group, name.c_str(), H5P_DEFAULT));
}

bool is_dataset(const Handle& object) { return H5Iget_type(*object) == H5I_DATASET; }

H5T_class_t type_class(const Handle& dataset) {
  return H5Tget_class(*Handle(H5Dget_type(*dataset)));
}

std::vector<hsize_t> hdf5_extents(const Handle& dataset) {
  const Handle space(H5Dget_space(*dataset));
  if (H5Sget_simple_extent_type(*space) == H5S_NULL) return {0};
  std::vector<hsize_t> extents(checked_hdf5(H5Sget_simple_extent_ndims(*space)));
  checked_hdf5(H5Sget_simple_extent_dims(*space, extents.data(), nullptr));
  return extents;
}

Shape matlab_shape(const Handle& dataset) {
  const std::vector<hsize_t> extents = hdf5_extents(dataset);
  Shape shape(extents.rbegin(), extents.rend());
  shape.resize(std::max<std::size_t>(shape.size(), 2), 1);
  return shape;
}

/// Doubles, or pairs of them under the names that the dataset gives its complex parts.
Handle memory_type(const Handle& dataset) {
  const Handle stored(H5Dget_type(*dataset));
  if (H5Tget_class(*stored) != H5T_COMPOUND) return Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
  if (H5Tget_nmembers(*stored) != 2) throw FormatError("it holds records, not numbers");
  Handle pair(H5Tcreate(H5T_COMPOUND, sizeof(Complex)));
  for (const unsigned part : {0U, 1U}) {
    const std::unique_ptr<char, herr_t (*)(void*)> name(H5Tget_member_name(*stored, part),
                                                        H5free_memory);
    if (!name) fail_hdf5();
    const std::string word = lowercase(name.get());
    const bool imaginary = is_one_of(word, {"imag", "im", "i", "imaginary"});
    if (!imaginary && !is_one_of(word, {"real", "re", "r"})) {
      throw FormatError("it holds records, not numbers");
    }
    checked_hdf5(H5Tinsert(*pair, name.get(), imaginary ? sizeof(double) : 0, H5T_NATIVE_DOUBLE));
  }
  return pair;
}

/// Of a dataset with one long axis.
ValueStream values_of(const Handle& dataset) {
  const Handle type = memory_type(dataset);
  const Handle space(H5Dget_space(*dataset));
  const std::vector<hsize_t> extents = hdf5_extents(dataset);
  if (extents.empty()) fail_hdf5();
  const auto axis = std::ranges::max_element(extents) - extents.begin();
  const auto read = [=](std::int64_t first, std::int64_t length, double* values) {
    std::vector<hsize_t> start(extents.size(), 0);
    std::vector<hsize_t> count(extents.size(), 1);
    start[axis] = first;
    count[axis] = length;
    checked_hdf5(
        H5Sselect_hyperslab(*space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
    const Handle line(H5Screate_simple(1, &count[axis], nullptr));
    checked_hdf5(H5Dread(*dataset, *type, *line, *space, H5P_DEFAULT, values));
  };
  return {H5Sget_simple_extent_npoints(*space), type_class(dataset) == H5T_COMPOUND, read};
}

/// Whether it is a field in an array of structs: an array of references that has no class.
bool spans_elements(const Handle& field) {
  return is_dataset(field) && type_class(field) == H5T_REFERENCE && matlab_class(field).empty();
}

Handle referred(const Handle& references, std::int64_t element) {
  std::vector<hsize_t> place = hdf5_extents(references);
  auto rest = static_cast<hsize_t>(element);
  for (std::size_t axis = place.size(); axis-- > 0;) {
    const hsize_t extent = place[axis];
    if (extent == 0) fail_hdf5();
    place[axis] = rest % extent;
    rest /= extent;
  }
  if (rest != 0) fail_hdf5();
  const Handle space(H5Dget_space(*references));
  if (!place.empty()) checked_hdf5(H5Sselect_elements(*space, H5S_SELECT_SET, 1, place.data()));
  hobj_ref_t reference = 0;
  checked_hdf5(H5Dread(*references, H5T_STD_REF_OBJ, *Handle(H5Screate(H5S_SCALAR)), *space,
                       H5P_DEFAULT, &reference));
  return Handle(H5Rdereference2(*references, H5P_DEFAULT, H5R_OBJECT, &reference));
}

bool is_sparse_group(const Handle& object) { return has_attribute(object, "MATLAB_sparse"); }

MatValue::Kind kind_of(const Handle& object) {
  using Kind = MatValue::Kind;
  const std::string name = matlab_class(object);
  if (is_sparse_group(object)) return Kind::numbers;
  if (name == "char") return Kind::text;
  if (name == "struct" || (name.empty() && !is_dataset(object))) return Kind::structs;
  if (!is_dataset(object)) return Kind::object;
  const H5T_class_t type = type_class(object);
  if (name == "cell" || (name.empty() && type == H5T_REFERENCE)) return Kind::cells;
  const bool plain =
      is_one_of(name, {"", "double", "single", "logical", "canonical empty", "int8", "int16",
                       "int32", "int64", "uint8", "uint16", "uint32", "uint64"});
  const bool numeric =
      type == H5T_FLOAT || type == H5T_INTEGER || type == H5T_ENUM || type == H5T_COMPOUND;
  return plain && numeric ? Kind::numbers : Kind::object;
}

Shape shape_of(const Handle& object) {
  if (number_attribute(object, "MATLAB_empty") != 0) return {0, 0};
  if (is_dataset(object)) return matlab_shape(object);
  if (is_sparse_group(object)) {
    const double starts = checked_size(matlab_shape(member_of(object, "jc")));
    return {number_attribute(object, "MATLAB_sparse"), static_cast<std::int64_t>(starts) - 1};
  }
  const std::vector<std::string> names = members_of(object);
  if (names.empty()) return {1, 1};
  const Handle first = member_of(object, names.front());
  return spans_elements(first) ? matlab_shape(first) : Shape{1, 1};
}

Array numbers_in(const Handle& object) {
  if (!is_sparse_group(object)) {
    Array array = allocate_dense(shape_of(object), type_class(object) == H5T_COMPOUND);
    if (cols_of(array.values) == 0) return array;
    checked_hdf5(H5Dread(*object, *memory_type(object), H5S_ALL, H5S_ALL, H5P_DEFAULT,
                         dense_storage(array)));
    return array;
  }
  // A matrix of zeros has neither data nor ir.
  const bool filled = H5Lexists(*object, "data", H5P_DEFAULT) > 0;
  const bool complex = filled && type_class(member_of(object, "data")) == H5T_COMPOUND;
  return build_sparse(shape_of(object), complex, [&](const EntrySink& sink) {
    if (!filled) return;
    ValueStream values = values_of(member_of(object, "data"));
    for_each_compressed(values_of(member_of(object, "jc")), values_of(member_of(object, "ir")),
                        [&](auto col, auto row) { sink(row, col, values.next()); });
  });
}

MatValue hdf5_value(const Handle& object) {
  MatValue value{kind_of(object), [object] { return numbers_in(object); }};
  if (value.kind != MatValue::Kind::cells && value.kind != MatValue::Kind::structs) return value;
  value.shape = shape_of(object);
  if (!is_dataset(object)) value.fields = members_of(object);
  value.part = [object, fields = value.fields](std::int64_t element, std::size_t field) {
    if (is_dataset(object)) return hdf5_value(referred(object, element));
    const Handle member = member_of(object, fields.at(field));
    if (spans_elements(member)) return hdf5_value(referred(member, element));
    if (element > 0) fail_hdf5();
    return hdf5_value(member);
  };
  return value;
}

/// HDF5 would print its errors, which are reported here.
class QuietHdf5 {
 public:
  QuietHdf5() {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  QuietHdf5(const QuietHdf5&) = delete;
  QuietHdf5& operator=(const QuietHdf5&) = delete;
  ~QuietHdf5() { H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_); }

 private:
  H5E_auto2_t printer_ = nullptr;
  void* printer_data_ = nullptr;
};

}  // namespace

MatFile open_with_hdf5(const std::filesystem::path& path) {
  const auto quiet = std::make_shared<QuietHdf5>();
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  return {members_of(file), [quiet, file](const std::string& variable, bool /*with_numbers*/) {
            return hdf5_value(member_of(file, variable));
          }};
}

}  // namespace djist::io

#endif
