#pragma once

#include "inference/propagation.hpp"
#include "solvers/dj_ep/support/features.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// A posterior under the scale mixture.
template <class Scalar>
struct Fit {
  inference::Gaussians<Scalar> moments;
  /// The variance with which y alone, given all other coefficients' priors, measures each one.
  Vector<double> cavity_variance;
  /// That measurement's mean square, over that variance.
  Vector<double> significance;
  /// The Gaussian prior that gives nearly the same variances.
  Vector<double> site_variance;
  double noise = 0;
  /// As ScaleMixture::weights().
  Vector<double> weights;
  double evidence = 0;
  double prediction_error = 0;

  /// For each index, the mean square of its snapshots.
  Vector<double> energies() const {
    const Eigen::Index n = significance.size();
    return moments.mean.cwiseAbs2().reshaped(n, moments.mean.size() / n).rowwise().mean();
  }
  void transfer(Archive& archive) {
    archive(moments, cavity_variance, significance, site_variance, noise, weights, evidence);
    if (archive.format() > 2) archive(prediction_error);
  }
};

/// A stream's history with this fit added: the share of the energy that each index has had.
template <class Scalar>
Vector<double> remembered(const Vector<double>& history, const Fit<Scalar>& fit,
                          const DenseParameters& parameters) {
  Vector<double> energies = fit.energies() + fit.moments.variance;
  // The sum counts the windows, so that the first few weigh alike.
  energies /= energies.sum();
  if (history.size() > 0) energies += parameters.window_memory * history;
  return energies;
}

/// One node's hypotheses about a signal that is not exactly sparse, from what it has heard. Each is
/// averaged with the simpler ones by its evidence, so that a neighbour's word counts only as far as
/// y bears it out.
///
/// Fits are in the user's units up to one factor, chosen so that a snapshot of y and the columns
/// have a root mean square norm of 1. All that it returns depends on the arguments alone.
template <class Scalar>
class DenseModel {
 public:
  /// `work` must outlive it, and neither A nor y may be zero. `history` is empty, or what
  /// remembered() made of earlier windows.
  DenseModel(Workspace<Scalar>& work, LinearStageKind stage, const Vector<double>& history);

  /// A coefficient of 1 in a Fit is 2 to this power in the user's units.
  double log2_unit() const { return std::log2(unit_) + std::log2(work_.problem.y_unit); }

  // At the step limit, each returns the best that it has.

  Fit<Scalar> alone();
  Fit<Scalar> with_votes(const Fit<Scalar>& alone, const Neighbourhood& neighbourhood);
  /// `heard` holds each neighbour's coefficients; it is empty or zero where none have come.
  Fit<Scalar> with_values(const Fit<Scalar>& alone, const Fit<Scalar>& with_votes,
                          const Neighbourhood& neighbourhood,
                          const std::vector<Vector<Scalar>>& heard);
  /// Mixed with ridge regression, as far as that predicts better.
  Fit<Scalar> no_worse_than_ridge(Fit<Scalar> fit);
  /// Whether these coefficients of the LocalProblem explain y by vast values on short columns,
  /// where the other fit makes do with ordinary values on like ones.
  bool leans_on_weak_columns(const Vector<Scalar>& coefficients, const Fit<Scalar>& other) const;

  /// The indices that are worth their bits, the best first.
  Indices strongest(const Fit<Scalar>& fit, const Indicator& announced) const;
  Estimate<Scalar> estimate(const Fit<Scalar>& fit) const;
  Vector<double> signal_deviation(const Fit<Scalar>& fit);

 private:
  /// x = mean + directions b + e, where e has the scale mixture's prior. Both may be empty.
  struct Hypothesis {
    std::vector<Feature> features;
    inference::WeightPrior tail;
    Vector<Scalar> mean{};
    Matrix<Scalar> directions{};
    Vector<double> direction_variances{};
  };

  inference::Propagation<Scalar> propagation(inference::Sites kind) const;
  Fit<Scalar> fit(const Hypothesis& hypothesis, const Fit<Scalar>* earlier);
  Fit<Scalar> read_fit(const inference::Propagation<Scalar>& propagation,
                       const Hypothesis& hypothesis) const;
  Fit<Scalar> weigh(const Fit<Scalar>& simpler, Fit<Scalar> richer, double log_odds) const;
  /// Whether the node has neither a spectrum nor a past to go by.
  bool is_uninformed() const;
  Hypothesis voted_hypothesis(const Neighbourhood& neighbourhood) const;
  void add_directions(const std::vector<Vector<Scalar>>& shapes, Hypothesis& hypothesis) const;

  Workspace<Scalar>& work_;
  const DenseParameters& parameters_;
  LinearStageKind stage_;
  const Vector<double>& history_;
  /// A Fit's coefficient times this is the stage's, for each index and then for each snapshot.
  Vector<double> scales_;
  Vector<double> snapshot_scales_;
  /// The same for the LocalProblem's.
  Vector<double> to_local_;
  Vector<double> column_energies_;
  /// What a Fit's coefficient of 1 would be had no column been divided.
  double unit_;
  std::vector<Feature> own_features_;
};

}  // namespace djist::ep
