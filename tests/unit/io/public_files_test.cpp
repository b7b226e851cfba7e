// Files that other programs wrote. The expected values are what SciPy and networkx read from them.

#include <map>
#include <numbers>

#include "djist/io/array_file.hpp"
#include "djist/io/graph_file.hpp"
#include "io/array/workspace.hpp"
#include "support.hpp"

namespace djist::io {
namespace {

class PublicFiles : public testing::Test {
 protected:
  void SetUp() override {
    const char* data = std::getenv("DJIST_TEST_DATA");
    if (data == nullptr) GTEST_SKIP() << "DJIST_TEST_DATA is not set";
    if (!can_read(".mat, .npz")) GTEST_SKIP() << "djist was built without matio or libzip";
    folder = std::filesystem::path(data) / "formats";
  }

  std::filesystem::path folder;
};

TEST_F(PublicFiles, MatricesHaveTheirValues) {
  const Rows matlab{{1, 2, 3, 4, 5}, {2, 0, 0, 0, 0}, {3, 0, 0, 0, 0}};
  Rows matlab_complex = matlab;
  matlab_complex[0][0] = {1, 1};
  const Rows nist{{1, 0, 0, 6, 0},
                  {0, 10.5, 0, 0, 0},
                  {0, 0, 0.015, 0, 0},
                  {0, 250.5, 0, -280, 33.32},
                  {0, 0, 0, 0, 12}};
  const Rows column{{0}, {1}, {2}, {3}, {4}, {5}};
  for (const auto& [name, rows] : std::map<std::string, Rows>{
           {"data_float64_2x3_corder.npy", {{0, 1, 2}, {3, 4, 5}}},
           {"data_float32_2x3_forder.npy", {{0, 2, 4}, {1, 3, 5}}},
           {"data_int16_6x1_corder.npy", column},
           {"data_float64_forder.npz:arr0", {{0, 2, 4}, {1, 3, 5}}},
           {"data_float64_forder.npz:arr1", column},
           {"csc_py3.npz", Rows(1, std::vector<Complex>(1))},
           {"testmatrix_4.2c_SOL2.mat", matlab},
           {"testmatrix_6.1_SOL2.mat", matlab},
           {"testmulti_7.4_GLNX86.mat:a", matlab},
           {"testsparse_7.4_GLNX86.mat", matlab},
           {"testsparsecomplex_6.1_SOL2.mat", matlab_complex},
           {"array_v73.mat:a2x2", {{1, 3}, {4, 2}}},
           {"array_v73.mat:a1x2", {{1, 2}}},
           {"nist_ex1.mtx", nist},
           {"windows_lineendings_nist_ex1_more_freeformat.mtx", nist},
           {"matrix_array_complex_general.mtx", {{1, 11}, {2, 22}, {3, 33}}},
           {"coordinate_pattern_symmetric_row.mtx", {{0, 0, 1}, {0, 0, 1}, {1, 1, 0}}},
       }) {
    EXPECT_EQ(rows_in(read_matrix(folder / name)), rows) << name;
  }
}

TEST_F(PublicFiles, VectorsHaveTheirValues) {
  const auto theta = values_in(read_vector(folder / "testmulti_7.4_GLNX86.mat:theta"));
  const auto turned = values_in(read_vector(folder / "testcomplex_6.5.1_GLNX86.mat"));
  for (int i = 0; i < 9; ++i) {
    const double angle = i * std::numbers::pi / 4;
    EXPECT_NEAR(theta.at(i).real(), angle, 1e-15);
    EXPECT_LT(std::abs(turned.at(i) - std::polar(1.0, angle)), 1e-15);
  }
}

TEST_F(PublicFiles, ThreeAxesKeepTheirOrder) {
  const Rows numpy = rows_in(read_array({folder / "data_float64_2x3x4_corder.npy"}, {}).values);
  const Rows matlab = rows_in(read_array({folder / "test3dmatrix_7.4_GLNX86.mat"}, {}).values);
  for (int at = 0; at < 24; ++at) {
    const int i = at / 12;
    const int column = at / 4 % 3 + 3 * (at % 4);
    EXPECT_EQ(numpy.at(i).at(column), Complex(at));
    EXPECT_EQ(matlab.at(at % 2).at(at / 2), Complex(at + 1));
  }
}

TEST_F(PublicFiles, TheRestAreRefusedWithAReason) {
  for (const Refusal& bad : std::vector<Refusal>{{"nans_inf.npy", "NaN"},
                                                 {"testcell_7.4_GLNX86.mat", "a cell of text"},
                                                 {"array_v73.mat:empty", "empty"},
                                                 {"testmulti_7.4_GLNX86.mat", "a and theta"}}) {
    EXPECT_TRUE(refused([&] { read_matrix(folder / bad.text); }, bad.message));
  }
}

TEST_F(PublicFiles, GraphsHaveTheirNodesAndEdges) {
  const Graph hartford = read_graph(folder / "hartford_drug.edgelist", {});
  EXPECT_EQ(hartford.nodes, 212);
  EXPECT_EQ(hartford.edges.size(), 284U);
  const Graph listed = read_graph(folder / "nx_intel52.edgelist", 52);
  const Graph marked = read_graph(folder / "nx_intel52.graphml", 52);
  EXPECT_EQ(listed.edges.size(), 115U);
  EXPECT_EQ(listed.edges, marked.edges);
  EXPECT_EQ(listed.ids, marked.ids);
  EXPECT_EQ(listed.ids, read_positions(folder / "../data/intel_positions_52.txt").ids);
}

}  // namespace
}  // namespace djist::io
