#include <numeric>

#include "djist/io/array_file.hpp"
#include "djist/io/mask.hpp"
#include "djist/io/node_stream.hpp"
#include "io/array/npy.hpp"
#include "support.hpp"

namespace djist::io {
namespace {

using Values = std::vector<Complex>;

/// 0, 1, 2, ... in NumPy's usual order.
std::string counting_npy(const Shape& shape) {
  std::string bytes = npy_header_bytes("f8", shape);
  bytes.replace(bytes.find("True, "), 6, "False,");
  const auto size = std::reduce(shape.begin(), shape.end(), std::int64_t{1}, std::multiplies());
  for (std::int64_t i = 0; i < size; ++i) {
    const auto value = static_cast<double>(i);
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
  }
  return bytes;
}

TEST(NodeReader, AMaskAndItsImagesRunAlongRows) {
  const Scratch scratch;
  scratch.put("node-0/mask.csv", "False,True,True\nTrue,False,False\n");
  scratch.put("node-0/y.csv", "1.5,4\n2,5\n3,6\n");
  scratch.put("node-0/truth.npy", counting_npy({2, 3, 2}));
  for (const int node : {0, 1}) {
    const NodeData data = read_node(scratch.path(), node);
    EXPECT_EQ(kept_samples(data.measurements.a), (Indices{1, 2, 3}));
    EXPECT_EQ(data.image, (ImageShape{2, 3}));
    EXPECT_EQ(data.snapshots, 2);
    EXPECT_EQ(values_in(data.measurements.y), (Values{1.5, 2, 3, 4, 5, 6}));
    EXPECT_EQ(values_in(data.truth.value_or(AnyVector())),
              (Values{0, 2, 4, 6, 8, 10, 1, 3, 5, 7, 9, 11}));
    write_node(scratch.path(), 1, data);
  }
  EXPECT_TRUE(exists(scratch.path() / "node-1/mask.npy"));
}

TEST(NodeReader, RefusesMasksAndSnapshotsThatDoNotFit) {
  const auto refuses = [](const char* mask, const char* y, const char* truth, const char* piece) {
    const Scratch scratch;
    scratch.put("node-0/mask.txt", mask);
    scratch.put("node-0/y.txt", y);
    scratch.put("node-0/truth.txt", truth);
    return refused([&] { read_node(scratch.path(), 0); }, piece);
  };
  EXPECT_TRUE(refuses("0 1 4", "5 6", "0 5 6", "value 2 is 4"));
  EXPECT_TRUE(refuses("0 0 0", "5 6", "0 5 6", "keeps no sample"));
  EXPECT_TRUE(refuses("0 1 1", "0 5 6", "0 5 6", "y holds those alone"));
  EXPECT_TRUE(refuses("0 1 1", "5 6\n5 6\n5 6", "0 5 6", "y may be transposed"));
  EXPECT_TRUE(refuses("0 1 1", "5 6\n5 6", "0 5 6", "y has 2 columns"));
  EXPECT_TRUE(refuses("0 1 1\n0 0 0", "5 6", "5 6\n5 6\n5 6", "the image is 2 x 3"));
  EXPECT_TRUE(refuses("1 1 1 1", "0 .5\n1 .1\n2 .7\n3 .2", "5 5 5 5", "like an index"));
  EXPECT_TRUE(refuses("1 1", "re,im\n3.5,1\n2.5,7", "5 5", "1+2j"));
}

TEST(NodeReader, DropsRowsWithNanOnlyWhenAsked) {
  const Scratch scratch;
  scratch.put("node-0/A.csv", "7,2\n3,\n5,6\n9,8\n4,4\n");
  scratch.put("node-0/y.csv", "1.5\n2\n3\nNaN\n5\n");
  scratch.put("node-1/mask.csv", "1,0,1,1\n");
  write_vector(scratch.path() / "node-1/y.npy", Vector<double>{{4, std::nan(""), 6}});
  EXPECT_TRUE(refused([&] { read_node(scratch.path(), 1); }, "--drop-missing"));
  const NodeData dense = read_node(scratch.path(), 0, {.drop_missing = true});
  EXPECT_EQ(rows_in(dense.measurements.a), (Rows{{7, 2}, {5, 6}, {4, 4}}));
  EXPECT_EQ(values_in(dense.measurements.y), (Values{1.5, 3, 5}));
  EXPECT_EQ(dense.dropped_rows, 2);
  const NodeData masked = read_node(scratch.path(), 1, {.drop_missing = true});
  EXPECT_EQ(kept_samples(masked.measurements.a), (Indices{0, 3}));
  EXPECT_EQ(values_in(masked.measurements.y), (Values{4, 6}));

  scratch.put("node-0/A.csv", "7,2\n3,1\n5,6\n9,8\n4,4\n");
  EXPECT_TRUE(refused([&] { read_node(scratch.path(), 0); }, "--drop-missing"));
  scratch.put("node-0/y.csv", "1.5\n2\n3\ninf\n5\n");
  EXPECT_TRUE(refused([&] { read_node(scratch.path(), 0, {.drop_missing = true}); }, "finite"));
}

TEST(NodeReader, AStreamGivesTheSameWindowsInEitherOrderOfTheFile) {
  const Scratch scratch;
  scratch.put("node-0/mask.csv", "0,1,1\n0,0,0\n");
  scratch.put("node-0/y.npy", counting_npy({2, 700}));
  scratch.put("node-0/truth.npy", counting_npy({2, 3, 700}));
  write_stream_problem(scratch.path() / "copy", {}, Graph{1},
                       [&](int node) { return open_stream(scratch.path(), node); });
  for (const auto& folder : {scratch.path(), scratch.path() / "copy"}) {
    const NodeStream stream = open_stream(folder, 0);
    EXPECT_EQ(stream.windows, 700);
    for (const int first : {0, 255, 256, 698, 3}) {
      const Windows windows = stream.read(first, 2);
      const double t = first;
      EXPECT_EQ(values_in(windows.y), (Values{t, 700 + t, t + 1, 701 + t}));
      const Values truth = values_in(windows.truth.value_or(AnyVector()));
      ASSERT_EQ(truth.size(), 12U);
      for (int i = 0; i < 6; ++i) EXPECT_EQ(truth[6 + i], 700.0 * i + t + 1);
    }
  }
}

TEST(Signals, ComeBackFromEveryFormat) {
  const Scratch scratch;
  const ImageShape image{2, 3};
  for (const std::string name : {"x.npy", "x.mat", "x.csv"}) {
    if (!can_read(name)) continue;
    for (const Index snapshots : {1, 4}) {
      const Vector<Complex> values = Vector<Complex>::Random(Eigen::Index{6} * snapshots);
      write_signal(scratch.path() / name, values, image, snapshots);
      const Signals back = read_signal(scratch.path() / name, snapshots);
      EXPECT_EQ(values_in(back.values), values_in(values)) << name;
      EXPECT_EQ(back.image == image, name != "x.csv" || snapshots == 1) << name;
    }
  }
  write_signal(scratch.path() / "x.csv", Vector<double>{{6, 5, 4, 3, 2, 1}}, image);
  EXPECT_EQ(read_file(scratch.path() / "x.csv"), "6.0,5.0,4.0\n3.0,2.0,1.0\n");
}

}  // namespace
}  // namespace djist::io
