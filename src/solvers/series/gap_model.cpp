#include "solvers/series/gap_model.hpp"

#include <functional>
#include <utility>

#include "djist/common/wording.hpp"
#include "djist/operators/basis.hpp"

namespace djist::series {
namespace {

/// Each further neighbour costs time and adds little.
constexpr std::size_t most_neighbours = 8;
constexpr double held_share = 0.1;

double quantile(Series values, double share) {
  const auto at =
      values.begin() + static_cast<Eigen::Index>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

/// Whether a few coefficients in white noise describe `values` more briefly than a smooth spectrum.
bool has_line_spectrum(Vector<double> values) {
  BasisTransform(Basis::dct, static_cast<Index>(values.size())).analyse(values);
  Series energy = values.array().square() + 1e-20;
  const auto n = static_cast<double>(energy.size());
  double smooth = 0;
  for (Eigen::Index first = 0, count = 0; first < energy.size(); first += count) {
    count = std::min(std::max<Eigen::Index>(first / 4, 8), energy.size() - first);
    smooth += static_cast<double>(count) * std::log(energy.segment(first, count).mean());
  }
  std::ranges::sort(energy, std::greater());
  double rest = energy.sum();
  double lines = 0;
  for (Eigen::Index k = 0; 4 * k < energy.size(); ++k) {
    const double others = n - static_cast<double>(k + 1);
    rest -= energy[k];
    lines += std::log(energy[k]) + 2 * std::log(n / static_cast<double>(k + 1)) + 2;
    if (lines + others * std::log(std::max(rest / others, 1e-20)) < smooth) return true;
  }
  return false;
}

}  // namespace

GapModel::GapModel(Series series, const inference::MarkovPrior::Parameters& parameters)
    : series_(std::move(series)), parameters_(parameters), quantity_(series_) {
  const Series scaled = quantity_.to_model(series_);
  const bool varies = mean_step(readings_of(scaled)) > 0;
  if (varies) cycles_ = find_cycles(scaled - readings_of(scaled).mean());
  // A second cycle rests on few periods. Taken out, its errors would hide what neighbours share.
  baseline_ = cycles_.empty() ? Series::Zero(scaled.size()) : cycles_.front().values;
  baseline_ += readings_of(scaled - baseline_).mean();
  spread_ = varies ? std::sqrt(readings_of(scaled - baseline_).square().mean()) : 0;
  remainder_ = varies ? standardised(scaled - baseline_) : 0 * scaled;
}

Matrix<double> GapModel::rows_with(const std::vector<Series>& heard) const {
  Matrix<double> rows(cycles_.size() + heard.size() + 1, series_.size());
  Eigen::Index row = 0;
  for (const Cycle& cycle : cycles_) rows.row(row++) = standardised(cycle.values);
  for (const Series& other : heard) rows.row(row++) = other;
  rows.row(row) = remainder_;
  return rows;
}

Series GapModel::in_user_units(const Series& remainder) const {
  return quantity_.from_model(baseline_ + spread_ * remainder);
}

GapModel::Alone GapModel::judge() const {
  if (spread_ == 0) return {std::numeric_limits<double>::infinity()};
  const Matrix<double> rows = rows_with({});
  inference::MarkovPrior::Parameters steady = parameters_;
  steady.memory = 0;
  const auto fit =
      inference::MarkovPrior(rows, rows.rows() - 1, steady).infer(rows, first_steps / 2);
  const Series slope = (in_user_units(remainder_ + 1e-4) - in_user_units(remainder_)) / 1e-4;
  const double evidence = fit.evidence - readings_of(slope).log().sum();
  // Readings that lie too far apart to predict each other can still fix a few lines.
  const Series values = readings_of(series_);
  const Series unit = standardised(values / values.abs().maxCoeff());
  const Series filled = in_user_units(fit.mean) / values.abs().maxCoeff();
  return {evidence, (mean_step(unit) > 0.5 && 2 * values.size() < series_.size()) ||
                        has_line_spectrum(standardised(filled))};
}

Filled GapModel::fill(std::vector<Series> heard, std::int64_t most_steps) const {
  Filled filled{straight_line(series_), Series::Zero(series_.size())};
  filled.plan["quantity"] = {quantity_.name(), "the readings behave as one"};
  for (const Cycle& cycle : cycles_) {
    filled.learned[&cycle == cycles_.data() ? "period" : "second_period"] = cycle.period;
  }
  if (spread_ == 0 || !series_.hasNaN()) return filled;
  const auto likeness = [this](const Series& other) {
    const Series both = other * remainder_;
    return std::abs(both.isNaN().select(0, both).sum());
  };
  if (heard.size() > most_neighbours) std::ranges::stable_sort(heard, std::greater(), likeness);
  heard.resize(std::min(heard.size(), most_neighbours));
  filled.learned["neighbours_used"] = static_cast<double>(heard.size());

  const Matrix<double> rows = rows_with(heard);
  heard.clear();
  Matrix<double> fewer = rows;
  hold_out(fewer, std::ssize(cycles_), held_share, Random(0, Purpose::other));
  const Series kept = series_ + 0 * fewer.bottomRows(1).transpose().array();
  inference::MarkovPrior prior(fewer, std::ssize(cycles_), parameters_);
  const auto steps = [&](std::int64_t wanted) {
    return static_cast<int>(
        std::clamp<std::int64_t>(std::exchange(most_steps, most_steps - wanted), 0, wanted));
  };
  const auto trial = prior.infer(std::move(fewer), steps(first_steps));
  const auto fit = prior.infer(rows, steps(last_steps));

  const auto values_of = [this](const inference::MarkovPrior::Fit& posterior, const Series& known,
                                bool as_line) {
    const Series unwrapped = quantity_.from_model(quantity_.to_model(series_)) + 0 * known;
    return quantity_.constrained(as_line ? straight_line(unwrapped) : in_user_units(posterior.mean),
                                 known);
  };
  const auto deviation_of = [this](const inference::MarkovPrior::Fit& posterior) -> Series {
    const Series reach = 2 * posterior.variance.array().sqrt();
    return (in_user_units(posterior.mean.array() + reach) -
            in_user_units(posterior.mean.array() - reach)) /
           4;
  };
  const auto errors = [&](bool as_line) -> Series {
    return kept.isNaN().select(quantity_.distance(values_of(trial, kept, as_line) - series_), gap);
  };
  const Series held = readings_of(errors(false));
  bool as_line = false;
  double widening = 1;
  if (const auto count = static_cast<double>(held.size()); count > 0) {
    const double line_error = readings_of(errors(true)).mean();
    // Errors within a stretch go together, so only a lead over many stretches is no chance.
    const double stretches = count * static_cast<double>(gaps_of(series_).size()) /
                             static_cast<double>(series_.isNaN().count());
    as_line = held.mean() > line_error * (1 + 3 / std::sqrt(stretches));
    if (as_line) filled.plan["fill"] = {"straight line", "it did far better on held-out readings"};
    const Series misses = readings_of(errors(as_line) / deviation_of(trial).max(1e-300));
    // A few readings say little of a quantile.
    widening = std::pow(std::clamp(quantile(misses, 0.94) / 2, 0.7, 10.0), count / (count + 20));
    const Series values = readings_of(series_);
    filled.learned.insert(
        {{"held_out_readings", count},
         {"held_out_error", as_line ? line_error : held.mean()},
         {"line_error", line_error},
         {"constant_error", quantity_.distance(values - quantile(values, 0.5)).mean()}});
  }
  filled.values = values_of(fit, series_, as_line);
  filled.deviation = widening * deviation_of(fit);
  return filled;
}

}  // namespace djist::series
