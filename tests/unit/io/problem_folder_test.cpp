#include "djist/io/problem_folder.hpp"

#include "support.hpp"

namespace djist::io {
namespace {

TEST(ProblemFolder, ReadsANodeFromMixedFormats) {
  const Scratch scratch;
  scratch.put("node-10/a.CSV", "1,2,3\n4,5,6\n");
  scratch.put("node-10/y.txt", "7 8\n");
  scratch.put("node-10/A.png", "a plot");
  scratch.put("node-2/notes", "");
  EXPECT_EQ(list_nodes(scratch.path()), (std::vector{2, 10}));
  const NodeData data = read_node(scratch.path(), 10);
  EXPECT_EQ(rows_in(data.measurements.a), (Rows{{1, 2, 3}, {4, 5, 6}}));
  EXPECT_EQ(values_in(data.measurements.y), (std::vector<Complex>{7, 8}));
  EXPECT_FALSE(data.truth);
}

TEST(ProblemFolder, NamesWhatIsWrong) {
  const Scratch scratch;
  const auto read = [&] { read_node(scratch.path(), 0); };
  EXPECT_TRUE(refused(read, "node-0: the folder cannot be read"));
  scratch.put("node-0/A.csv", "1 2 3\n4 5 6\n");
  EXPECT_TRUE(refused(read, "y.npy: the file is missing"));
  scratch.put("node-0/y.csv", "1\n2\n3\n");
  EXPECT_TRUE(refused(read, "it has 3 values, but A.csv has 2 rows"));
  scratch.put("node-0/A.txt", "1 2 3\n");
  EXPECT_TRUE(refused(read, "A.csv and A.txt could each be A"));
  scratch.put("graph.edges", "");
  EXPECT_EQ(find_graph(scratch.path()), scratch.path() / "graph.edges");
  scratch.put("graph.dot", "");
  EXPECT_TRUE(refused([&] { find_graph(scratch.path()); }, "could each be the graph"));
  scratch.put("node-01/A.csv", "");
  EXPECT_TRUE(refused([&] { list_nodes(scratch.path()); }, "call it node-1"));
}

TEST(ProblemFolder, ForceRemovesTheProblemAndNothingElse) {
  const Scratch scratch;
  SparseMatrix<double> a(1, 2);
  a.insert(0, 1) = 3;
  for (const int node : {0, 1}) {
    write_node(scratch.path(), node, {{a, Vector<double>(Vector<double>::Ones(1))}});
  }
  EXPECT_EQ(rows_in(read_node(scratch.path(), 1).measurements.a), (Rows{{0, 3}}));
  const auto notes = scratch.put("node-0/notes.txt", "mine");
  EXPECT_TRUE(refused([&] { prepare_problem_folder(scratch.path(), false); }, "--force"));
  prepare_problem_folder(scratch.path(), true);
  EXPECT_EQ(read_file(notes), "mine");
  EXPECT_EQ(list_nodes(scratch.path()), std::vector{0});
  EXPECT_FALSE(std::filesystem::exists(scratch.path() / "node-0/y.npy"));
}

TEST(File, AFailedWriteLeavesNothingBehind) {
  const Scratch scratch;
  const auto file = scratch.put("taken/file", "old");
  EXPECT_TRUE(refused([&] { write_file(file.parent_path(), "new"); }, "cannot be written"));
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch.path()), {}), 1);
  EXPECT_TRUE(refused([&] { prepare_folder(file); }, "not a folder"));
}

}  // namespace
}  // namespace djist::io
