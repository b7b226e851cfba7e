#include "djist/problems/generator.hpp"

#include <numbers>

#include "djist/io/mask.hpp"
#include "unit/io/support.hpp"

namespace djist {
namespace {

Matrix<Complex> columns_in(const std::optional<AnyVector>& values, Index rows) {
  const Vector<Complex> flat = to_complex(values.value_or(AnyVector()));
  return flat.reshaped(rows, flat.size() / rows);
}

Matrix<Complex> dense_a(const io::NodeData& data) {
  const io::Rows rows = io::rows_in(data.measurements.a);
  return Matrix<Complex>::NullaryExpr(std::ssize(rows), std::ssize(rows[0]),
                                      [&](Eigen::Index i, Eigen::Index j) { return rows[i][j]; });
}

Eigen::Index non_zeros(const Matrix<Complex>& x) { return (x.array() != Complex()).count(); }

TEST(Generator, AMaskPicksFromTheImagesUnitaryDft) {
  const ProblemSpec spec{.n = 24,
                         .m = 9,
                         .k = 5,
                         .matrix = MatrixKind::mask,
                         .measure = Domain::fourier,
                         .image = ImageShape{4, 6},
                         .snapshots = 2};
  const io::NodeData data = generate_node(spec, 1);
  const Indices kept = io::kept_samples(data.measurements.a).value_or(Indices());
  ASSERT_EQ(kept.size(), 9U);
  const Matrix<Complex> dft = Matrix<Complex>::NullaryExpr(9, 24, [&](Index row, Index i) {
    const Index down = kept[row] / 6 * (i / 6);
    const Index across = kept[row] % 6 * (i % 6);
    return std::polar(1 / std::sqrt(24.0), -2 * std::numbers::pi * (down / 4.0 + across / 6.0));
  });
  const Matrix<Complex> x = columns_in(data.truth, 24);
  EXPECT_EQ(non_zeros(x), 10);
  EXPECT_EQ(non_zeros(x.rowwise().sum()), 5);
  EXPECT_NE(x.col(0), x.col(1));
  EXPECT_LT((dft * x - columns_in(data.measurements.y, 9)).norm(), 1e-12);
}

TEST(Generator, ModelsShareWhatTheySay) {
  const auto signal = [](SignalModel model, int node) {
    return columns_in(generate_node({.model = model, .private_k = 3}, node).truth, 100);
  };
  EXPECT_EQ(signal(SignalModel::common, 0), signal(SignalModel::common, 4));
  EXPECT_EQ(non_zeros(signal(SignalModel::common, 0)), 10);
  EXPECT_EQ(non_zeros(signal(SignalModel::jsm1, 2) - signal(SignalModel::common, 2)), 3);
  EXPECT_EQ(non_zeros(signal(SignalModel::jsm3, 2)), 100);
  EXPECT_EQ(non_zeros(signal(SignalModel::jsm3, 2) - signal(SignalModel::jsm3, 3)), 6);
}

TEST(Generator, AStreamDriftsAndJumpsAlikeOnAllNodes) {
  const ProblemSpec spec{.snr_db = 20, .windows = 500, .drift = 0.2, .jump = 300};
  const io::NodeData data = generate_node(spec, 3);
  const Matrix<Complex> x = columns_in(data.truth, 100);
  const Eigen::ArrayXXi on = (x.array() != Complex()).cast<int>();
  const Matrix<Complex> other = columns_in(generate_node(spec, 0).truth, 100);
  EXPECT_TRUE((on == (other.array() != Complex()).cast<int>()).all());
  EXPECT_TRUE((on.colwise().sum() == 10).all());
  int changes = 0;
  for (int t = 1; t < 500; ++t) {
    const int replaced = (on.col(t) - on.col(t - 1)).abs().sum() / 2;
    EXPECT_TRUE(t == 300 ? replaced == 10 : replaced <= 1) << t;
    changes += replaced == 1 ? 1 : 0;
  }
  EXPECT_NEAR(changes, 100, 30);
  const Matrix<Complex> y = columns_in(data.measurements.y, 22);
  const Matrix<Complex> clean = dense_a(data).lazyProduct(x);
  EXPECT_NEAR((y - clean).squaredNorm() / clean.squaredNorm(), 0.01, 0.001);

  EXPECT_EQ(y.col(0), to_complex(generate_node({.snr_db = 20}, 3).measurements.y));
  const io::NodeStream stream = generate_stream(spec, 3);
  for (const int first : {400, 7, 9}) {
    EXPECT_EQ(columns_in(stream.read(first, 2).y, 22), y.middleCols(first, 2));
  }
}

TEST(Generator, RefusesWhatCannotBeMade) {
  const auto refuses = [](const ProblemSpec& spec, const char* piece) {
    return io::refused([&] { validate(spec); }, piece);
  };
  EXPECT_TRUE(refuses({.n = 1 << 24, .m = 1 << 22, .matrix = MatrixKind::partial_dct},
                      "--matrix mask --basis dct"));
  EXPECT_TRUE(refuses({.m = 101, .matrix = MatrixKind::mask}, "more samples than n = 100"));
  EXPECT_TRUE(refuses({.image = ImageShape{8, 8}}, "--shape"));
  EXPECT_TRUE(refuses({.drift = 0.5}, "need --windows"));
  EXPECT_TRUE(refuses({.windows = 5, .jump = 5}, "--jump"));
  EXPECT_TRUE(refuses({.scene = {.block = 3}}, "divide --k"));
}

}  // namespace
}  // namespace djist
