#pragma once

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
  MarkovPrior(const Matrix<double>& series, Eigen::Index inputs, const Parameters& parameters);

  struct Fit {
    /// Of the last row.
    Vector<double> mean;
    Vector<double> variance;
    /// The log-density of the known entries, less what fitting the coefficients gains by chance.
    double evidence = 0;
  };
  /// Takes so many steps of learning, and returns the posterior. `series` may have other gaps than
  /// at the last call.
  Fit infer(Matrix<double> series, int steps);
  int order() const { return order_; }

 private:
  void learn(BandedStage& stage, const Matrix<double>& series);
  /// `moments` are those of a window, after a constant.
  void learn_coefficients(const Matrix<double>& moments, double windows);
  /// Each innovation at the posterior mean, in its usual deviation.
  Matrix<double> innovations(const Matrix<double>& series) const;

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
