#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "inference/linear/banded_stage.hpp"

namespace djist::inference {

/// A vector autoregression for series in time, with a volatility that they share and that moves
/// slowly. Each series is regressed on the last few values of all, and on the present values of the
/// rows above it. It learns by expectation maximisation; docs/logs.md has the model.
class MarkovPrior {
 public:
  struct Parameters {
    /// A window holds about so many values, which sets the order.
    double window = 36;
    int highest_order = 12;
    /// The pull towards a random walk, in samples, times the square of the lag.
    double ridge = 8;
    /// The volatility forgets in about so many samples; 0 makes it constant.
    double memory = 4;
    /// The pull towards the usual volatility, in samples of one series.
    double steadiness = 4;
  };

  /// It starts as a random walk for each row of `series`, which should have about unit variance
  /// and NaN in its gaps. The first `inputs` rows have no gaps, and only explain the others.
  MarkovPrior(const Matrix<double>& series, Eigen::Index inputs, const Parameters& parameters)
      : parameters_(parameters),
        inputs_(inputs),
        scales_(series.rows()),
        offsets_(Vector<double>::Zero(series.rows() - inputs)),
        weights_(Vector<double>::Ones(series.cols())) {
    const Eigen::Index rows = series.rows();
    const Eigen::ArrayXd seen = series.row(rows - 1).array().isFinite().cast<double>();
    const double pairs = (seen.head(seen.size() - 1) * seen.tail(seen.size() - 1)).sum();
    // Readings that are never adjacent would let a higher order put any alias between them.
    const double window = 20 * pairs < seen.sum() ? 0 : std::min(parameters.window, seen.sum() / 4);
    order_ = std::clamp(static_cast<int>(window / static_cast<double>(rows)) - 1, 1,
                        parameters.highest_order);
    forms_.setZero(rows - inputs, rows * (order_ + 1));
    for (Eigen::Index row = 0; row < rows; ++row) {
      double energy = 0;
      double count = 0;
      for (Eigen::Index t = 0, last = -1; t < series.cols(); ++t) {
        if (std::isnan(series(row, t))) continue;
        if (last >= 0) {
          energy += std::pow(series(row, t) - series(row, last), 2) / static_cast<double>(t - last);
          ++count;
        }
        last = t;
      }
      scales_[row] = energy > 0 ? energy / count + least_innovation : 1;
      if (row < inputs) continue;
      forms_(row - inputs, order_ * rows + row) = 1 / std::sqrt(scales_[row]);
      forms_(row - inputs, (order_ - 1) * rows + row) = -1 / std::sqrt(scales_[row]);
    }
  }

  struct Fit {
    /// Of the last row.
    Vector<double> mean;
    Vector<double> variance;
    /// The log-density of the known entries, less what fitting the coefficients gains by chance.
    double evidence = 0;
  };

  /// Takes so many steps of learning, and returns the posterior. `series` may have other gaps than
  /// at the last call.
  Fit infer(Matrix<double> series, int steps) {
    BandedStage stage(series, order_);
    const auto known =
        static_cast<double>(series.array().isFinite().count() - inputs_ * series.cols());
    const Vector<double> walk = scales_.cwiseInverse();
    double log_determinant = stage.solve(forms_, offsets_, weights_, walk, series);
    for (int step = 0; step < steps; ++step) {
      learn(stage, series);
      log_determinant = stage.solve(forms_, offsets_, weights_, walk, series);
    }
    const Eigen::Index windows = series.cols() - order_;
    const auto weights = weights_.tail(windows).array();
    const Matrix<double> start = series.bottomLeftCorner(forms_.rows(), order_);
    const Matrix<double> moves = start.rightCols(order_ - 1) - start.leftCols(order_ - 1);
    const double twice =
        static_cast<double>(windows) *
            forms_.rightCols(forms_.rows()).diagonal().array().square().log().sum() +
        static_cast<double>(forms_.rows()) * weights.log().sum() - log_determinant -
        (innovations(series).colwise().squaredNorm().transpose().array() * weights).sum() -
        start.col(0).squaredNorm() - walk.tail(moves.rows()).dot(moves.rowwise().squaredNorm()) +
        (order_ - 1) * walk.tail(moves.rows()).array().log().sum() -
        known * std::log(2 * std::numbers::pi) - static_cast<double>(2 * forms_.size());
    return {series.bottomRows(1).transpose(), stage.last_variances(), twice / 2};
  }

  int order() const { return order_; }

 private:
  static constexpr double least_innovation = 1e-10;
  /// A column for each window, in the storage of `series`.
  static auto windows_of(const Matrix<double>& series, int order) {
    return Eigen::Map<const Matrix<double>, 0, Eigen::OuterStride<>>(
        series.data(), series.rows() * (order + 1), series.cols() - order,
        Eigen::OuterStride<>(series.rows()));
  }

  /// Each entry becomes a sum of all, weighted by `keep` to the power of their distance.
  static void smooth_both_ways(Vector<double>& values, double keep) {
    Vector<double> later = values;
    for (Eigen::Index t = 1; t < values.size(); ++t) values[t] += keep * values[t - 1];
    for (Eigen::Index t = values.size() - 2; t >= 0; --t) {
      values[t] += keep * later[t + 1];
      later[t] += keep * later[t + 1];
    }
  }

  void learn(BandedStage& stage, const Matrix<double>& series) {
    const Eigen::Index size = forms_.cols() + 1;
    Matrix<double> moments = Matrix<double>::Zero(size, size);
    // An innovation counts for the volatility as far as the readings determine it. So a gap takes
    // the volatility of its surroundings, and a long one the usual.
    Vector<double> energy = innovations(series).colwise().squaredNorm();
    Vector<double> seen =
        Vector<double>::Constant(energy.size(), static_cast<double>(forms_.rows()));
    Matrix<double> gram = 2 * forms_.transpose() * forms_;
    gram.diagonal() /= 2;
    stage.for_each_covariance([&](Eigen::Index t, Eigen::Index i, Eigen::Index j, double value) {
      seen[t - order_] -= weights_[t] * value * gram(i, j);
      moments(i + 1, j + 1) += weights_[t] * value;
    });
    if (parameters_.memory > 0) {
      for (Vector<double>* sums : {&energy, &seen}) {
        smooth_both_ways(*sums, 1 - 1 / parameters_.memory);
        sums->array() = sums->array().max(0) + parameters_.steadiness;
      }
      weights_.tail(energy.size()) = seen.cwiseQuotient(energy);
    }

    const auto windows = windows_of(series, order_);
    constexpr Eigen::Index most_at_once = 256;
    Matrix<double> block;
    for (Eigen::Index first = 0; first < windows.cols(); first += most_at_once) {
      block.setOnes(size, std::min(most_at_once, windows.cols() - first));
      block.bottomRows(size - 1) = windows.middleCols(first, block.cols());
      block *= weights_.segment(order_ + first, block.cols()).cwiseSqrt().asDiagonal();
      moments.selfadjointView<Eigen::Lower>().rankUpdate(block);
    }
    learn_coefficients(moments.selfadjointView<Eigen::Lower>(),
                       static_cast<double>(windows.cols()));
  }

  /// `moments` are those of a window, after a constant.
  void learn_coefficients(const Matrix<double>& moments, double windows) {
    const Eigen::Index size = moments.rows();
    const Eigen::Index rows = scales_.size();
    for (Eigen::Index form = 0; form < forms_.rows(); ++form) {
      const Eigen::Index target = 1 + order_ * rows + inputs_ + form;
      Matrix<double> normal = moments.topLeftCorner(target, target);
      Vector<double> side = moments.col(target).head(target);
      for (Eigen::Index j = 0; j + 1 < target; ++j) {
        const Eigen::Index lag = std::max<Eigen::Index>(order_ - j / rows, 1);
        const double scale = scales_[j % rows < inputs_ ? inputs_ + form : j % rows];
        normal(j + 1, j + 1) += parameters_.ridge * static_cast<double>(lag * lag) * scale;
      }
      side[target - rows] += parameters_.ridge * scales_[inputs_ + form];
      Vector<double> filter = Vector<double>::Unit(size, target);
      filter.head(target) = -normal.ldlt().solve(side);
      const double variance = filter.dot(moments * filter) / windows;
      filter /= std::sqrt(std::max(variance, least_innovation));
      offsets_[form] = filter[0];
      forms_.row(form) = filter.tail(size - 1);
    }
  }

  /// Each innovation at the posterior mean, in its usual deviation.
  Matrix<double> innovations(const Matrix<double>& series) const {
    return (forms_ * windows_of(series, order_)).colwise() + offsets_;
  }

  Parameters parameters_;
  Eigen::Index inputs_;
  int order_;
  /// The variance of each row's steps.
  Vector<double> scales_;
  /// From a window to the innovations.
  Matrix<double> forms_;
  Vector<double> offsets_;
  /// The precision of the innovations at each time.
  Vector<double> weights_;
};

}  // namespace djist::inference
