#include "djist/io/array_file.hpp"
#include "djist/io/split.hpp"
#include "support.hpp"

#if DJIST_HAS_MATIO && DJIST_HAS_HDF5

#include <hdf5.h>
#include <matio.h>

#include <array>
#include <memory>

namespace djist::io {
namespace {

matvar_t* mat_row(std::vector<double> values) {
  std::array<std::size_t, 2> shape{1, values.size()};
  return Mat_VarCreate(nullptr, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, shape.data(), values.data(), 0);
}

/// [0 0 2+4i; 1+3i 0 0]
matvar_t* mat_sparse() {
  std::array<mat_uint32_t, 2> rows{1, 0};
  std::array<mat_uint32_t, 4> starts{0, 1, 1, 2};
  std::array<double, 4> values{1, 2, 3, 4};
  mat_complex_split_t parts{values.data(), &values[2]};
  mat_sparse_t sparse{2, rows.data(), 2, starts.data(), 4, 2, &parts};
  std::array<std::size_t, 2> shape{2, 3};
  return Mat_VarCreate(nullptr, MAT_C_SPARSE, MAT_T_DOUBLE, 2, shape.data(), &sparse,
                       MAT_F_COMPLEX);
}

/// lab is 2 x 2 cells. The third holds 1 x 2 structs with the fields A and y.
void write_lab(const std::filesystem::path& path, mat_ft version) {
  std::array<std::size_t, 2> pair{1, 2};
  std::array<const char*, 2> fields{"A", "y"};
  matvar_t* runs = Mat_VarCreateStruct(nullptr, 2, pair.data(), fields.data(), 2);
  for (const int run : {0, 1}) {
    Mat_VarSetStructFieldByName(runs, "A", run, mat_sparse());
    Mat_VarSetStructFieldByName(runs, "y", run, mat_row({7, 8.0 + run}));
  }
  std::array<std::size_t, 2> square{2, 2};
  matvar_t* lab = Mat_VarCreate("lab", MAT_C_CELL, MAT_T_CELL, 2, square.data(), nullptr, 0);
  for (const int cell : {0, 1, 2, 3})
    Mat_VarSetCell(lab, cell, cell == 2 ? runs : mat_row({1.0 + cell}));
  const std::unique_ptr<mat_t, int (*)(mat_t*)> file(Mat_CreateVer(path.c_str(), nullptr, version),
                                                     Mat_Close);
  ASSERT_EQ(Mat_VarWrite(file.get(), lab, MAT_COMPRESSION_NONE), 0);
  Mat_VarFree(lab);
}

TEST(MatFile, FollowsMatlabsSpellingInEveryVersion) {
  for (const mat_ft version : {MAT_FT_MAT5, MAT_FT_MAT73}) {
    const Scratch scratch;
    const auto file = scratch.path() / "lab.mat";
    write_lab(file, version);
    const auto read = [&](const char* name) { return rows_in(read_matrix(file.string() + name)); };
    EXPECT_EQ(read(":lab{2,1}"), (Rows{{2}}));
    EXPECT_EQ(read(":lab{end}"), (Rows{{4}}));
    EXPECT_EQ(read(":lab{1,2}(2).y"), (Rows{{7, 9}}));
    EXPECT_EQ(read(":lab{3}(1).A"), (Rows{{0, 0, {2, 4}}, {{1, 3}, 0, 0}}));
    const Split split = split_workspace({file, "lab{3}.A", "lab{3}(:).y"});
    ASSERT_EQ(split.nodes, 2);
    EXPECT_EQ(values_in(split.node(1).measurements.y), (std::vector<Complex>{7, 9}));
    for (const Refusal& bad : std::vector<Refusal>{{":lab{0}", "they count from 1"},
                                                   {":lab{3,1}", "no element"},
                                                   {":lab{3}.x", "it has A and y"},
                                                   {":lab{3}", "as in lab{3}.A"},
                                                   {":lab.A", "not a struct"},
                                                   {":lab{1", "not a name such as"}}) {
      EXPECT_TRUE(refused([&] { read(bad.text.c_str()); }, bad.message)) << bad.text;
    }
  }
}

/// As h5py writes: a class of variable length, complex parts called r and i, and no list of fields.
TEST(MatFile, ReadsVersion73FromPython) {
  const Scratch scratch;
  const auto path = scratch.path() / "rig.mat";
  Mat_Close(Mat_CreateVer(path.c_str(), nullptr, MAT_FT_MAT73));
  const hid_t file = H5Fopen(path.c_str(), H5F_ACC_RDWR, H5P_DEFAULT);
  const hid_t group = H5Gcreate2(file, "rig", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
  const hid_t pair = H5Tcreate(H5T_COMPOUND, 8);
  H5Tinsert(pair, "r", 0, H5T_NATIVE_FLOAT);
  H5Tinsert(pair, "i", 4, H5T_NATIVE_FLOAT);
  const std::array<hsize_t, 2> extents{2, 1};
  const hid_t space = H5Screate_simple(2, extents.data(), nullptr);
  const hid_t data = H5Dcreate2(group, "A", pair, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
  const std::array<float, 4> values{1, 2, 3, 4};
  H5Dwrite(data, pair, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
  const hid_t text = H5Tcopy(H5T_C_S1);
  H5Tset_size(text, H5T_VARIABLE);
  const hid_t one = H5Screate(H5S_SCALAR);
  const hid_t label = H5Acreate2(data, "MATLAB_class", text, one, H5P_DEFAULT, H5P_DEFAULT);
  const char* name = "single";
  H5Awrite(label, text, static_cast<const void*>(&name));
  for (const hid_t id : {label, one, text, data, space, pair, group, file}) H5Idec_ref(id);
  EXPECT_EQ(rows_in(read_matrix(path.string() + ":rig.A")), (Rows{{{1, 2}, {3, 4}}}));
}

}  // namespace
}  // namespace djist::io

#else

TEST(MatFile, NeedsMatioAndHdf5) { GTEST_SKIP() << "djist was built without matio or HDF5"; }

#endif
