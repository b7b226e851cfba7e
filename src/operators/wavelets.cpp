#include <boost/math/filters/daubechies.hpp>
#include <numbers>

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
      for (Index j = 0, i = start(even); j < padded_.size(); ++j, i = next(i, even)) {
        padded_[j] = from[i];
      }
      for (Index i = 0; i < half_; ++i) {
        const Eigen::Vector2d pair = filtered(analysis_, i);
        to[i] = pair[0];
        to[coarse + i] = pair[1];
      }
    } else {
      for (Index j = 0, i = start(half_); j < padded_.size(); j += 2, i = next(i, half_)) {
        padded_[j] = from[i];
        padded_[j + 1] = from[coarse + i];
      }
      for (Index i = 0, place = start(even); i < half_; ++i) {
        for (const double sample : filtered(synthesis_, i)) {
          to[place] = sample;
          place = next(place, even);
        }
      }
    }
    if (n_ % 2 == 1) to[analyse ? coarse - 1 : n_ - 1] = odd_one;
  }

 private:
  static constexpr Index taps = 2 * Moments;
  using Filters = Eigen::Matrix<double, 2, taps>;

  /// Position 1 - Moments on a circle.
  static Index start(Index period) { return (period - (Moments - 1) % period) % period; }
  static Index next(Index position, Index period) {
    return position + 1 < period ? position + 1 : 0;
  }

  Eigen::Vector2d filtered(const Filters& filters, Index pair) const {
    return filters.lazyProduct(padded_.template segment<taps>(Eigen::Index{2} * pair));
  }

  Index n_;
  Index half_;
  Filters analysis_;
  Filters synthesis_;
  Vector<double> padded_;
};

}  // namespace

std::unique_ptr<LineTransform<double>> wavelet_level(Basis basis, Index n) {
  if (basis == Basis::db2) return std::make_unique<DaubechiesLevel<2>>(n);
  if (basis == Basis::db4) return std::make_unique<DaubechiesLevel<4>>(n);
  if (basis == Basis::db8) return std::make_unique<DaubechiesLevel<8>>(n);
  return std::make_unique<HaarLevel>(n);
}

}  // namespace djist
