#pragma once

#include <functional>
#include <map>
#include <numbers>
#include <string>
#include <utility>

#include "djist/operators/basis.hpp"
#include "djist/solvers/findings.hpp"
#include "inference/priors/markov.hpp"
#include "solvers/series/cycles.hpp"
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

struct Filled {
  Series values;
  Series deviation;
  /// As in Solution.
  std::map<std::string, double> learned{};
  Decisions plan{};
};

/// One node's recording under the Markov prior; docs/logs.md describes the method.
class GapModel {
 public:
  /// Of learning, with readings held out and then with all.
  static constexpr int first_steps = 6;
  static constexpr int last_steps = 2;

  explicit GapModel(Series series, const inference::MarkovPrior::Parameters& parameters = {})
      : series_(std::move(series)), parameters_(parameters), quantity_(series_) {
    const Series scaled = quantity_.to_model(series_);
    const bool varies = mean_step(readings_of(scaled)) > 0;
    // An autoregression would pull a draining battery back to its mean, so a trend is taken out.
    const Series time = Series::LinSpaced(scaled.size(), 0, 1);
    const Series ramp = standardised(time + 0 * scaled);
    const bool trends = std::abs(readings_of(ramp * standardised(scaled)).mean()) > 0.95;
    baseline_ =
        time * (trends ? readings_of(ramp * scaled).mean() / readings_of(ramp * time).mean() : 0);
    if (varies) cycles_ = find_cycles(scaled - baseline_ - readings_of(scaled - baseline_).mean());
    // A second cycle rests on few periods. Taken out, its errors would hide what neighbours share.
    if (!cycles_.empty()) baseline_ += cycles_.front().values;
    baseline_ += readings_of(scaled - baseline_).mean();
    spread_ = varies ? std::sqrt(readings_of(scaled - baseline_).square().mean()) : 0;
    remainder_ = varies ? standardised(scaled - baseline_) : 0 * scaled;
  }

  const Series& series() const { return series_; }
  /// What the main cycle leaves, with unit variance.
  const Series& remainder() const { return remainder_; }

  struct Alone {
    /// log p(y), in the units of y.
    double evidence = 0;
    /// A sparse spectrum is worth a search.
    bool may_be_sparse = false;
  };

  /// From a plain autoregression and the cycles, without neighbours.
  Alone judge() const {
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

  /// `heard` are the neighbours' remainders. It learns for at most `most_steps`.
  Filled fill(std::vector<Series> heard, std::int64_t most_steps) const {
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
      return quantity_.constrained(
          as_line ? straight_line(unwrapped) : in_user_units(posterior.mean), known);
    };
    const auto deviation_of = [this](const inference::MarkovPrior::Fit& posterior) -> Series {
      const Series reach = 2 * posterior.variance.array().sqrt();
      return (in_user_units(posterior.mean.array() + reach) -
              in_user_units(posterior.mean.array() - reach)) /
             4;
    };
    const auto errors = [&](bool as_line) -> Series {
      return kept.isNaN().select(quantity_.distance(values_of(trial, kept, as_line) - series_),
                                 gap);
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
      if (as_line)
        filled.plan["fill"] = {"straight line", "it did far better on held-out readings"};
      const Series misses = readings_of(errors(as_line) / deviation_of(trial).max(1e-300));
      // A few readings say little of a quantile, and a few stretches cannot prove it small.
      const double wanted = std::clamp(quantile(misses, 0.94) / 2, 0.7, 10.0);
      const double weight = wanted < 1 ? stretches : count;
      widening = std::pow(wanted, weight / (weight + 20));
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

 private:
  /// Each further neighbour costs time and adds little.
  static constexpr std::size_t most_neighbours = 8;
  static constexpr double held_share = 0.1;
  static double quantile(Series values, double share) {
    const auto at =
        values.begin() + static_cast<Eigen::Index>(share * static_cast<double>(values.size() - 1));
    std::nth_element(values.begin(), at, values.end());
    return *at;
  }

  /// Whether a few coefficients in white noise describe `values` more briefly than a smooth
  /// spectrum.
  static bool has_line_spectrum(Vector<double> values) {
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

  /// The cycles, then `heard`, then the remainder.
  Matrix<double> rows_with(const std::vector<Series>& heard) const {
    Matrix<double> rows(cycles_.size() + heard.size() + 1, series_.size());
    Eigen::Index row = 0;
    for (const Cycle& cycle : cycles_) rows.row(row++) = standardised(cycle.values);
    for (const Series& other : heard) rows.row(row++) = other;
    rows.row(row) = remainder_;
    return rows;
  }

  Series in_user_units(const Series& remainder) const {
    return quantity_.from_model(baseline_ + spread_ * remainder);
  }

  Series series_;
  inference::MarkovPrior::Parameters parameters_;
  Quantity quantity_;
  std::vector<Cycle> cycles_;
  /// On the model's scale, the series is baseline + spread * remainder.
  Series baseline_;
  double spread_;
  Series remainder_;
};

}  // namespace djist::series
