#include "djist/io/problem_folder.hpp"

#include "io/failure.hpp"
#include "support.hpp"

#include <sstream>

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
  EXPECT_TRUE(refused(read, "node-0: the folder is missing; nodes count from 0"));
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
  const auto replace = [&](const Replacement& replacement) {
    write_problem(scratch.path(), replacement, Graph{1}, [](int /*node*/) {
      return NodeData{
          {Matrix<double>(Matrix<double>::Ones(1, 1)), Vector<double>(Vector<double>::Ones(1))}};
    });
  };
  EXPECT_TRUE(refused([&] { replace({}); }, "--force"));
  EXPECT_TRUE(refused([&] { replace({true, {scratch.path() / "node-1/A.mtx"}}); }, "an input"));
  for (const char* name : {"graph.csv", "node-1/notes.txt"}) {
    const auto own = scratch.put(name, "mine");
    EXPECT_TRUE(refused([&] { replace({true}); }, "would be taken for")) << name;
    remove_file(own);
  }
  const auto fail = [](int /*node*/) -> NodeData { throw InputError("too large"); };
  EXPECT_TRUE(refused([&] { write_problem(scratch.path(), {true}, Graph{1}, fail); }, "too large"));
  EXPECT_EQ(rows_in(read_node(scratch.path(), 1).measurements.a), (Rows{{0, 3}}));

  replace({true});
  EXPECT_EQ(read_file(notes), "mine");
  EXPECT_EQ(list_nodes(scratch.path()), std::vector{0});
  EXPECT_EQ(rows_in(read_node(scratch.path(), 0).measurements.a), (Rows{{1}}));
}

TEST(ProblemFolder, TheLengthOfYSettlesAFirstRowThatCounts) {
  const auto read = [](const char* a, const char* y) {
    const Scratch scratch;
    scratch.put("node-0/A.csv", a);
    scratch.put("node-0/y.csv", y);
    const Measurements data = read_node(scratch.path(), 0).measurements;
    return std::pair(rows_in(data.a), values_in(data.y));
  };
  const std::pair signs(Rows{{1, -1, 1, 1}, {-1, 1, 1, -1}}, std::vector<Complex>{3, 5});
  EXPECT_EQ(read("0,1,2,3\n1,-1,1,1\n-1,1,1,-1\n", "0\n3\n5\n"), signs);
  EXPECT_EQ(read("1,2,3,4\n1,-1,1,1\n-1,1,1,-1\n", "3\n5\n"), signs);
  EXPECT_EQ(read("0,1,2,3\n4,5,6,7\n", "3\n5\n").first, (Rows{{0, 1, 2, 3}, {4, 5, 6, 7}}));
  EXPECT_TRUE(refused([&] { read("7,1\n4,5\n", "0\n3\n5\n"); }, "the shapes disagree"));
  EXPECT_TRUE(refused([&] { read("7,1\n4,5\n6,2\n", "3\n5\n"); }, "may be transposed"));
}

TEST(Memory, TheLowestLimitOfAnyGroupAboveTheProcessCounts) {
  const Scratch scratch;
  scratch.put("slurm/job/step/memory.max", "max\n");
  scratch.put("slurm/job/memory.max", "4000\n");
  scratch.put("slurm/memory.max", "9000\n");
  scratch.put("memory/old/memory.limit_in_bytes", "3000\n");
  const auto limit = [&](const char* text) {
    std::istringstream groups(text);
    return control_group_limit(groups, scratch.path());
  };
  EXPECT_EQ(limit("0::/slurm/job/step\n"), 4000);
  EXPECT_EQ(limit("5:cpu:/slurm\n4:memory:/old/task\n"), 3000);
  EXPECT_TRUE(std::isinf(limit("0::/\n")));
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
