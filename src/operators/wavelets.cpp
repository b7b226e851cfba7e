#include <algorithm>
#include <array>
#include <boost/math/filters/daubechies.hpp>
#include <numbers>

#include "kernels/kernels.hpp"
#include "operators/line_transform.hpp"

namespace djist {
namespace {

/// Generated problems pass through this, so its arithmetic must not change.
class HaarLevel final : public LineTransform<double> {
 public:
  explicit HaarLevel(Index n) : scratch_(n) {}

  void run(Direction direction, const double* from, double* to) override {
    const Eigen::Index n = scratch_.size();
    const Eigen::Index coarse = (n + 1) / 2;
    if (direction == Direction::analyse) {
      scratch_[coarse - 1] = from[n - 1];
      for (Eigen::Index i = 0; i < n / 2; ++i) {
        scratch_[i] = (from[2 * i] + from[2 * i + 1]) / std::numbers::sqrt2;
        scratch_[coarse + i] = (from[2 * i] - from[2 * i + 1]) / std::numbers::sqrt2;
      }
    } else {
      scratch_[n - 1] = from[coarse - 1];
      for (Eigen::Index i = 0; i < n / 2; ++i) {
        scratch_[2 * i] = (from[i] + from[coarse + i]) / std::numbers::sqrt2;
        scratch_[2 * i + 1] = (from[i] - from[coarse + i]) / std::numbers::sqrt2;
      }
    }
    std::copy_n(scratch_.data(), n, to);
  }

 private:
  Vector<double> scratch_;
};

/// The filters are centred as in PyWavelets' mode "periodization". Each pair of outputs is a sum of
/// pairs of inputs times 2 x 2 blocks of taps.
template <Index Moments>
class DaubechiesLevel final : public LineTransform<double> {
 public:
  explicit DaubechiesLevel(Index n)
      : n_(n),
        half_(n / 2),
        phases_(half_ + Moments - 1, 2),
        results_(half_, 2),
        line_(2 * phases_.rows()) {
    const auto low = boost::math::filters::daubechies_scaling_filter<double, Moments>();
    for (Index j = 0; j < taps; ++j) {
      analysis_.col(j) << low[j], (j % 2 == 0 ? 1 : -1) * low[taps - 1 - j];
    }
    for (Index j = 0; j < taps; j += 2) {
      synthesis_.template middleCols<2>(taps - 2 - j) =
          analysis_.template middleCols<2>(j).transpose();
    }
  }

  void run(Direction direction, const double* from, double* to) override {
    const Index even = 2 * half_;
    const Index coarse = n_ - half_;
    const bool analyse = direction == Direction::analyse;
    const double odd_one = from[analyse ? n_ - 1 : coarse - 1];
    std::array<const double*, taps> rows{};
    for (Index j = 0; j < taps; ++j) rows[j] = &phases_(j / 2, j % 2);
    if (analyse) {
      unroll(from, even, line_);
      for (Eigen::Index j = 0; j < phases_.rows(); ++j) {
        phases_(j, 0) = line_[2 * j];
        phases_(j, 1) = line_[2 * j + 1];
      }
      kernels::filter_pair(rows, analysis_.data(), half_, to, to + coarse);
    } else {
      unroll(from, half_, phases_.col(0));
      unroll(from + coarse, half_, phases_.col(1));
      kernels::filter_pair(rows, synthesis_.data(), half_, &results_(0, 0), &results_(0, 1));
      for (Eigen::Index j = 0; j < half_; ++j) {
        line_[2 * j] = results_(j, 0);
        line_[2 * j + 1] = results_(j, 1);
      }
      std::rotate_copy(line_.data(), line_.data() + even - start(even), line_.data() + even, to);
    }
    if (n_ % 2 == 1) to[analyse ? coarse - 1 : n_ - 1] = odd_one;
  }

  /// The same sums in the same order, on whole rows at a time.
  bool run_columns(Direction direction, Columns columns) override {
    const Index coarse = n_ - half_;
    const bool analyse = direction == Direction::analyse;
    copy_ = columns;
    std::array<const double*, taps> rows{};
    for (Index i = 0; i < half_; ++i) {
      for (Index j = 0; j < taps; ++j) {
        rows[j] = &copy_(0, analyse ? (start(2 * half_) + 2 * i + j) % (2 * half_)
                                    : (start(half_) + i + j / 2) % half_ + j % 2 * coarse);
      }
      const Filters& filters = analyse ? analysis_ : synthesis_;
      double* first = &columns(0, analyse ? i : (start(2 * half_) + 2 * i) % (2 * half_));
      double* second =
          &columns(0, analyse ? coarse + i : (start(2 * half_) + 2 * i + 1) % (2 * half_));
      kernels::filter_pair(rows, filters.data(), columns.rows(), first, second);
    }
    if (n_ % 2 == 1)
      columns.col(analyse ? coarse - 1 : n_ - 1) = copy_.col(analyse ? n_ - 1 : coarse - 1);
    return true;
  }

 private:
  static constexpr Index taps = 2 * Moments;
  using Filters = Eigen::Matrix<double, 2, taps>;

  /// Position 1 - Moments on a circle.
  static Index start(Index period) { return (period - (Moments - 1) % period) % period; }
  /// Fills `line` from a circle of values, from that position on.
  static void unroll(const double* circle, Index period, Eigen::Ref<Vector<double>> line) {
    for (Index j = 0, i = start(period), count = 0; j < line.size(); j += count, i = 0) {
      count = std::min(period - i, static_cast<Index>(line.size()) - j);
      std::copy_n(circle + i, count, &line[j]);
    }
  }

  Index n_;
  Index half_;
  Filters analysis_;
  Filters synthesis_;
  /// The two inputs of each pair, continued round the circle, and the two outputs.
  Matrix<double> phases_;
  Matrix<double> results_;
  Vector<double> line_;
  Matrix<double> copy_;
};

}  // namespace

std::unique_ptr<LineTransform<double>> wavelet_level(Basis basis, Index n) {
  if (basis == Basis::db2) return std::make_unique<DaubechiesLevel<2>>(n);
  if (basis == Basis::db4) return std::make_unique<DaubechiesLevel<4>>(n);
  if (basis == Basis::db8) return std::make_unique<DaubechiesLevel<8>>(n);
  return std::make_unique<HaarLevel>(n);
}

}  // namespace djist
