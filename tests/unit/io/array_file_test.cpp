#include "djist/io/array_file.hpp"

#include <cmath>

#include "djist/common/random.hpp"
#include "io/array/array.hpp"
#include "support.hpp"

namespace djist::io {
namespace {

using namespace std::string_literals;

/// Of any magnitude, so that text formats must keep every digit.
double wild_value(Random& random) {
  return std::ldexp(random.normal(), static_cast<int>(random.below(1200)) - 600);
}

template <class Scalar>
AnyMatrix random_matrix(Random& random, bool sparse) {
  const auto rows = static_cast<Eigen::Index>(1 + random.below(5));
  const auto cols = static_cast<Eigen::Index>(1 + random.below(5));
  Matrix<Scalar> dense(rows, cols);
  SparseMatrix<Scalar> thin(rows, cols);
  for (Eigen::Index i = 0; i < dense.size(); ++i) {
    Scalar& value = dense.data()[i];
    value = wild_value(random);
    if constexpr (std::is_same_v<Scalar, Complex>) value.imag(wild_value(random));
    if (random.below(3) == 0) thin.insert(i % rows, i / rows) = value;
  }
  return sparse ? AnyMatrix(thin) : AnyMatrix(dense);
}

std::string npy_bytes(const std::string& header, const std::string& data) {
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header + data;
}

TEST(ArrayFile, RandomMatricesSurviveEveryFormatExactly) {
  const Scratch scratch;
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    Random random(seed, Purpose::other);
    const bool sparse = seed % 4 > 1;
    const AnyMatrix matrix = seed % 2 == 0 ? random_matrix<double>(random, sparse)
                                           : random_matrix<Complex>(random, sparse);
    for (const std::string name : {"A.npy", "A.mat", "A.csv", "A.mtx"}) {
      if (!can_read(name)) continue;
      write_matrix(scratch.path() / name, matrix);
      const AnyMatrix read = read_matrix(scratch.path() / name);
      EXPECT_EQ(rows_in(read), rows_in(matrix)) << name << ", seed " << seed;
      if (name == "A.mat" || name == "A.mtx") EXPECT_EQ(read.index(), matrix.index());
    }
  }
}

TEST(ArrayFile, VectorsAndIntegersSurviveEveryFormat) {
  const Scratch scratch;
  // Long enough that the parts of a .mat file are interleaved in several blocks.
  Vector<Complex> vector(9001);
  for (int i = 0; i < vector.size(); ++i) vector[i] = Complex(i, -0.5 * i);
  for (const char* name : {"x.npy", "x.mat", "x.csv"}) {
    if (!can_read(name)) continue;
    write_vector(scratch.path() / name, vector);
    EXPECT_EQ(values_in(read_vector(scratch.path() / name)), values_in(vector)) << name;
    write_integers(scratch.path() / name, std::vector<std::int64_t>{0, -3, 70});
    EXPECT_EQ(values_in(read_vector(scratch.path() / name)), (std::vector<Complex>{0, -3, 70}));
  }
}

TEST(ArrayFile, NamesALibraryThatItLacks) {
  const Scratch scratch;
  write_vector(scratch.path() / "y.mat", Vector<double>{{1, 2}});
  const auto says = [&](const std::filesystem::path& file, const std::string& library) {
    return static_cast<bool>(refused([&] { read_vector(file); }, "built without " + library));
  };
  EXPECT_EQ(says(scratch.path() / "y.mat", "matio"), DJIST_HAS_MATIO == 0);
  EXPECT_EQ(says(scratch.put("y.npz", "PK\3\4"), "libzip"), DJIST_HAS_LIBZIP == 0);
  EXPECT_EQ(says(scratch.put("y.wav", "RIFF\4\1\1\1WAVE"), "libsndfile"), DJIST_HAS_SNDFILE == 0);
}

TEST(ArrayFile, TransposesCOrderAcrossBlocks) {
  const Scratch scratch;
  std::string data;
  for (int i = 0; i < 67 * 3; ++i) data += {'\0', static_cast<char>(i)};
  const Rows rows = rows_in(read_matrix(scratch.put(
      "A.npy", npy_bytes("{'descr': '>u2', 'fortran_order': False, 'shape': (67L, 3L)}", data))));
  for (int i = 0; i < 67 * 3; ++i) EXPECT_EQ(rows.at(i / 3).at(i % 3), Complex(i));
}

TEST(ArrayFile, RefusesEveryTruncationOfABinaryFile) {
  const Scratch scratch;
  for (const char* name : {"A.npy", "A.mat"}) {
    write_matrix(scratch.path() / name, Matrix<double>(Matrix<double>::Ones(2, 2)));
    const std::string bytes = read_file(scratch.path() / name);
    for (std::size_t size = 0; size < bytes.size(); size += 3) {
      const auto file = scratch.put(name, bytes.substr(0, size));
      EXPECT_TRUE(refused([&] { read_matrix(file); }, name)) << size;
    }
  }
}

TEST(ArrayFile, RefusesAMatFileWhoseShapeExceedsItsData) {
  const Scratch scratch;
  write_matrix(scratch.path() / "A.mat", Matrix<double>(Matrix<double>::Ones(2, 2)));
  std::string bytes = read_file(scratch.path() / "A.mat");
  constexpr std::size_t row_count_offset = 160;
  bytes[row_count_offset + 1] = 1;
  EXPECT_TRUE(refused([&] { read_matrix(scratch.put("A.mat", bytes)); }, "claims more"));
}

TEST(ArrayFile, ExpandsMatrixMarketSymmetries) {
  const Scratch scratch;
  const auto read = [&](const std::string& text) {
    return rows_in(read_matrix(scratch.put("A.mtx", "%%MatrixMarket matrix " + text)));
  };
  EXPECT_EQ(read("array real skew-symmetric\n3 3\n1\n2\n3\n"),
            (Rows{{0, -1, -2}, {1, 0, -3}, {2, 3, 0}}));
  EXPECT_EQ(read("coordinate complex hermitian\n2 2 2\n2 1 1 2\n1 1 5 0\n"),
            (Rows{{5, {1, -2}}, {{1, 2}, 0}}));
  EXPECT_EQ(read("coordinate integer general\n2 1 3\n2 1 1\n1 1 4\n2 1 2\n"), (Rows{{4}, {3}}));
}

TEST(ArrayFile, NamesWhatIsWrong) {
  const Scratch scratch;
  const auto npy = [](const std::string& type, const std::string& shape, std::size_t bytes) {
    return npy_bytes("{'descr': " + type + ", 'fortran_order': False, 'shape': " + shape + "}",
                     std::string(bytes, '\xff'));
  };
  const std::string market = "%%MatrixMarket matrix coordinate real general\n";
  for (const Refusal& bad : std::vector<Refusal>{
           {npy("'<f8'", "(1000000, 1000000)", 8), "cut off"},
           {npy("'<f8'", "(99999999999999, 1)", 8), "limit"},
           {npy("'<f8'", "(1,)", 8), "NaN at index 0"},
           {npy("'|u1'", "(2,)", 3), "more data"},
           {npy("'|u1'", "(0, 3)", 0), "empty"},
           {npy("'|u1'", "(2, 2, 2)", 8), "djist split"},
           {npy("'|O'", "(1,)", 8), "pickled"},
           {npy("'<U2'", "(1,)", 8), "text"},
           {npy("[('a', '<f8')]", "(1,)", 8), "structured"},
           {market + "2 2 1000000\n1 1 1\n", "cut off"},
           {market + "2 2 1\n3 1 1\n", "line 3: the entry lies outside"},
           {market + "2 2 1\n1 1 1\n2 2 1\n", "more entries"},
           {"PK\3\4 and no more", DJIST_HAS_LIBZIP ? "cut off or damaged" : "without libzip"},
           {"\x1f\x8b\x08", "gunzip"},
       }) {
    EXPECT_TRUE(refused([&] { read_matrix(scratch.put("A", bad.text)); }, bad.message));
  }
  EXPECT_TRUE(refused([] { allocate_dense({100'000'000, 100'000'000}, false); }, "memory"));
  EXPECT_TRUE(refused([&] { read_matrix(scratch.path()); }, "folder"));
  EXPECT_TRUE(refused([&] { read_matrix(scratch.path() / "none.npy"); }, "No such file"));
}

}  // namespace
}  // namespace djist::io
