#include "djist/io/column_writer.hpp"

#include "djist/io/array_file.hpp"
#include "support.hpp"

namespace djist::io {
namespace {

Vector<double> pair_of(double first) { return Vector<double>::LinSpaced(2, first, first + 1); }

TEST(ColumnWriter, GoesOnAfterFlushedOrCommittedColumns) {
  const Scratch scratch;
  const auto file = scratch.path() / "x.npy";
  constexpr auto real = ColumnWriter::Type::real;
  {
    ColumnWriter killed(file, real, 2);
    for (const double first : {1, 3, 5}) killed.append(pair_of(first));
    killed.flush();
  }
  EXPECT_FALSE(exists(file));
  EXPECT_TRUE(refused([&] { ColumnWriter(file, real, 2, {}, 4); }, "fewer than 4 columns"));
  EXPECT_TRUE(refused([&] { ColumnWriter(file, real, 3, {}, 1); }, "another type or shape"));
  {
    ColumnWriter resumed(file, real, 2, {}, 1);
    resumed.append(pair_of(7));
    resumed.commit();
  }
  EXPECT_EQ(rows_in(read_matrix(file)), (Rows{{1, 7}, {2, 8}}));
  ColumnWriter again(file, real, 2, {}, 2);
  again.append(pair_of(9));
  again.commit();
  EXPECT_EQ(rows_in(read_matrix(file)), (Rows{{1, 7, 9}, {2, 8, 10}}));
}

TEST(ColumnWriter, LeavesNothingThatWasNotFlushed) {
  const Scratch scratch;
  ColumnWriter(scratch.path() / "x.npy", ColumnWriter::Type::complex, 2).append(pair_of(1));
  EXPECT_TRUE(is_empty(scratch.path()));
}

TEST(ColumnWriter, WritesImagesOfBooleans) {
  const Scratch scratch;
  const auto file = scratch.path() / "on.npy";
  ColumnWriter writer(file, ColumnWriter::Type::boolean, 6, ImageShape{2, 3});
  writer.append(Indicator{1, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0});
  writer.commit();
  const std::string bytes = read_file(file);
  EXPECT_NE(bytes.find("'|b1', 'fortran_order': True, 'shape': (2, 3, 2)"), std::string::npos);
  EXPECT_EQ(bytes.substr(128), (std::string{1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0}));
}

}  // namespace
}  // namespace djist::io
