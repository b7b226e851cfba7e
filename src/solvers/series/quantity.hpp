#pragma once

#include <numbers>
#include <string>

#include "solvers/series/gaps.hpp"

namespace djist::series {

/// What kind of quantity the readings show, and so on which scale it is modelled and which values
/// it cannot take.
class Quantity {
 public:
  explicit Quantity(const Series& series) {
    const Series values = readings_of(series);
    const Eigen::Index steps = values.size() - 1;
    const Series step = values.tail(steps) - values.head(steps);
    least_ = values.minCoeff();
    most_ = values.maxCoeff();
    unit_ = std::max({-least_, most_, std::numeric_limits<double>::min()});
    rises_ = (step >= 0).all() && (step > 0).count() >= 5;
    for (const double turn : {360.0, 2 * std::numbers::pi}) {
      const double start = least_ < 0 ? -turn / 2 : 0;
      if (least_ < start || most_ > start + 1.001 * turn || most_ - least_ < 0.9 * turn) continue;
      // An angle leaps the whole range, both ways, far more often than half of it.
      const Eigen::Index leaps =
          std::min((step > 0.8 * turn).count(), (step < -0.8 * turn).count());
      if (3 * leaps > ((step.abs() - turn / 2).abs() < 0.1 * turn).count()) turn_ = turn;
    }
    if (least_ < 0 || rises_ || turn_ > 0) return;
    // Box and Cox's choice, for steps of Laplace's law.
    const double offset = (values / unit_).mean() / 20;
    const Series root = (values / unit_ + offset).sqrt();
    if (2 * mean_step(root) * std::exp(root.log().mean()) < 0.99 * mean_step(values / unit_)) {
      root_offset_ = offset;
    }
  }

  std::string name() const {
    if (turn_ > 0) return "angle";
    return rises_ ? "rising meter" : (least_ >= 0 ? "never negative" : "real number");
  }

  Series to_model(Series series) const {
    double last = gap;
    for (double& value : series) {
      if (turn_ == 0 || std::isnan(value)) continue;
      last = value = std::isnan(last) ? value : last + std::remainder(value - last, turn_);
    }
    return root_offset_ > 0 ? Series((series / unit_ + root_offset_).sqrt()) : series / unit_;
  }

  /// Angles stay unwrapped.
  Series from_model(const Series& values) const {
    return unit_ * (root_offset_ > 0 ? Series(values.max(0).square() - root_offset_) : values);
  }

  /// Gives `filled` the readings of `series`, and between them only values that can be.
  Series constrained(Series filled, const Series& series) const {
    if (turn_ == 0 && least_ >= 0) filled = filled.max(0);
    if (turn_ > 0) filled -= turn_ * (filled / turn_ + (least_ < 0 ? 0.5 : 0)).floor();
    filled = series.isNaN().select(filled, series);
    for (const auto [first, length] : rises_ ? gaps_of(series) : std::vector<Stretch>()) {
      const Eigen::Index end = first + length;
      for (Eigen::Index t = first; t < end; ++t) {
        if (t > 0) filled[t] = std::max(filled[t], filled[t - 1]);
        if (end < series.size()) filled[t] = std::min(filled[t], series[end]);
      }
    }
    return filled;
  }

  /// The size of each difference; for angles, the shorter way round.
  Series distance(const Series& difference) const {
    return turn_ > 0 ? Series((difference - turn_ * (difference / turn_).round()).abs())
                     : difference.abs();
  }

 private:
  double least_;
  double most_;
  double unit_;
  bool rises_;
  /// Each is 0 where it does not apply.
  double turn_ = 0;
  double root_offset_ = 0;
};

}  // namespace djist::series
