#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "djist/common/matrix.hpp"
#include "djist/common/random.hpp"

// A series is a recording in time, with NaN in its gaps.

namespace djist::series {

using Series = Eigen::ArrayXd;
inline constexpr double gap = std::numeric_limits<double>::quiet_NaN();

struct Stretch {
  Eigen::Index first = 0;
  Eigen::Index length = 0;
};

inline std::vector<Stretch> gaps_of(const Series& series) {
  std::vector<Stretch> gaps;
  for (Eigen::Index t = 0; t < series.size(); ++t) {
    if (!std::isnan(series[t])) continue;
    if (t == 0 || !std::isnan(series[t - 1])) gaps.push_back({t});
    ++gaps.back().length;
  }
  return gaps;
}

inline Series readings_of(Series series) {
  const auto end =
      std::remove_if(series.begin(), series.end(), [](double x) { return std::isnan(x); });
  return series.head(end - series.begin());
}

/// The mean size of the steps between successive values; 0 if there are none.
inline double mean_step(const Series& values) {
  const Eigen::Index steps = values.size() - 1;
  return steps > 0 ? (values.tail(steps) - values.head(steps)).abs().mean() : 0;
}

/// With a mean of 0 and, unless it is constant, a variance of 1.
inline Series standardised(const Series& series) {
  const Series centred = series - readings_of(series).mean();
  const double deviation = std::sqrt(readings_of(centred).square().mean());
  return centred / (deviation > 0 ? deviation : 1);
}

/// A straight line across each gap, and a level one at the ends. It needs one reading.
inline Series straight_line(Series series) {
  for (const auto [first, length] : gaps_of(series)) {
    const double from = series[first > 0 ? first - 1 : length];
    const double to = first + length < series.size() ? series[first + length] : from;
    series.segment(first, length) = Series::LinSpaced(length + 2, from, to).segment(1, length);
  }
  return series;
}

/// Hides about `share` of the readings in the last row, but never all, in stretches like its real
/// gaps. Each copies a real gap to a random time, with the gaps that the rows from `first_row` on
/// had during it. A gap whose copy would hide over twice that share is cut short.
inline void hold_out(Matrix<double>& rows, Eigen::Index first_row, double share, Random random) {
  const Matrix<double> given = rows;
  const Eigen::Index own = rows.rows() - 1;
  const std::vector<Stretch> gaps = gaps_of(given.row(own));
  const auto readings = static_cast<double>(given.row(own).array().isFinite().count());
  double wanted = std::min(std::ceil(share * readings), readings - 1);
  const auto longest = static_cast<Eigen::Index>(2 * wanted);
  while (wanted > 0) {
    const Stretch model = gaps.empty() ? Stretch{0, 1} : gaps[random.below(gaps.size())];
    const Eigen::Index length = std::min(model.length, longest);
    const auto first = static_cast<Eigen::Index>(random.below(rows.cols() - length + 1));
    const auto hidden =
        static_cast<double>(rows.row(own).segment(first, length).array().isFinite().count());
    if (hidden == 0) continue;
    if (hidden > wanted + readings * (1 - share) / 2) return;
    wanted -= hidden;
    auto block = rows.block(first_row, first, own - first_row, length).array();
    block += 0 * given.block(first_row, model.first, own - first_row, length).array();
    rows.row(own).segment(first, length).setConstant(gap);
  }
}

}  // namespace djist::series
