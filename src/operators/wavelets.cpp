#include <algorithm>
#include <array>
#include <boost/math/filters/daubechies.hpp>
#include <numbers>
#include <utility>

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
/// pairs of inputs times 2 x 2 blocks of taps, so both halves of a vector register do useful work.
template <Index Moments>
class DaubechiesLevel final : public LineTransform<double> {
 public:
  explicit DaubechiesLevel(Index n) : n_(n), half_(n / 2), padded_(2 * (half_ + Moments - 1)) {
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
    if (analyse) {
      for (Index j = 0, i = start(even), count = 0; j < padded_.size(); j += count, i = 0) {
        count = std::min(even - i, static_cast<Index>(padded_.size()) - j);
        std::copy_n(from + i, count, &padded_[j]);
      }
      const Filters filters = analysis_;
      for (Index i = 0; i < half_; ++i) {
        const Eigen::Vector2d pair =
            filtered(filters, &padded_[Eigen::Index{2} * i], std::make_index_sequence<taps>());
        to[i] = pair[0];
        to[coarse + i] = pair[1];
      }
    } else {
      for (Index j = 0, i = start(half_); j < padded_.size(); j += 2, i = next(i, half_)) {
        padded_[j] = from[i];
        padded_[j + 1] = from[coarse + i];
      }
      const Filters filters = synthesis_;
      for (Index i = 0; i < half_; ++i)
        padded_.template segment<2>(Eigen::Index{2} * i) =
            filtered(filters, &padded_[Eigen::Index{2} * i], std::make_index_sequence<taps>());
      std::rotate_copy(padded_.data(), &padded_[even - start(even)], &padded_[even], to);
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
      for (const Index side : {0, 1}) {
        combine(filters.row(side), rows, {side == 0 ? first : second, columns.rows()},
                std::make_index_sequence<taps>());
      }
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
  static Index next(Index position, Index period) {
    return position + 1 < period ? position + 1 : 0;
  }

  // Written out by folds, so that the taps stay in registers.

  template <std::size_t... J>
  [[gnu::always_inline]] static Eigen::Vector2d filtered(const Filters& filters,
                                                         const double* values,
                                                         std::index_sequence<J...> /*taps*/) {
    return (... + (filters.col(J) * values[J]));
  }
  template <std::size_t... J>
  static void combine(const Eigen::Matrix<double, 1, taps>& filter,
                      const std::array<const double*, taps>& rows, Eigen::Map<Vector<double>> sum,
                      std::index_sequence<J...> /*taps*/) {
    sum = (... + (filter[J] * Vector<double>::Map(rows[J], sum.size())));
  }

  Index n_;
  Index half_;
  Filters analysis_;
  Filters synthesis_;
  Vector<double> padded_;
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
