#pragma once

#include "djist/solvers/solver.hpp"
#include "solvers/mixture/scale_mixture.hpp"

namespace djist::mixture {

/// One node's hypotheses about its signal, from what it has heard. Each is averaged with the
/// simpler ones by its evidence, so that a neighbour's word counts only as far as y bears it out.
///
/// Fits are in the user's units up to one factor, chosen so that |y| and the columns' root mean
/// square norm are 1. All that it returns depends on the arguments alone.
template <class Scalar>
class Model {
 public:
  /// `problem` must outlive it, and neither A nor y may be zero. `history` is empty, or what
  /// remembered() made of earlier windows.
  Model(const LocalProblem<Scalar>& problem, const Settings& settings, bool exact,
        const Vector<double>& history);

  /// A coefficient of 1 in a Fit is 2 to this power in the user's units.
  double log2_unit() const { return std::log2(unit_) + std::log2(problem_.y_unit); }

  // Each adds its iterations to `steps`.

  Fit<Scalar> alone(std::int64_t& steps);
  Fit<Scalar> with_votes(const Fit<Scalar>& alone, const Neighbourhood& neighbourhood, int degree,
                         std::int64_t& steps);
  /// `heard` holds each neighbour's coefficients; it is empty or zero where none have come.
  Fit<Scalar> with_values(const Fit<Scalar>& alone, const Fit<Scalar>& with_votes,
                          const Neighbourhood& neighbourhood,
                          const std::vector<Vector<Scalar>>& heard, std::int64_t& steps);

  /// A lower bound on the evidence for an exactly sparse signal: that of this estimate's support.
  double evidence_of_sparse(const Estimate<Scalar>& estimate, const Neighbourhood& neighbourhood);
  /// The squared error on new measurements that an estimate expects of itself, over |y|^2.
  double expected_misfit(const Estimate<Scalar>& estimate) const;

  /// The indices that are worth their bits, the best first.
  Indices strongest(const Fit<Scalar>& fit, const Vector<double>& history,
                    const Indicator& announced) const;
  /// The history with this fit added.
  static Vector<double> remembered(const Vector<double>& history, const Fit<Scalar>& fit);
  Estimate<Scalar> estimate(const Fit<Scalar>& fit) const;
  Vector<double> signal_deviation(const Fit<Scalar>& fit);

 private:
  /// Whether the node has neither a spectrum nor a past to go by.
  bool is_uninformed() const { return basis_ == Basis::identity && !has_history_; }
  double kinship(const Neighbourhood& neighbourhood, int degree) const;
  Hypothesis<Scalar> voted_hypothesis(const Neighbourhood& neighbourhood) const;
  Fit<Scalar> weigh(const Fit<Scalar>& simpler, Fit<Scalar> richer, double log_odds) const;

  const LocalProblem<Scalar>& problem_;
  Basis basis_;
  ImageShape shape_;
  bool has_history_;
  /// A Fit's coefficient times this is the LocalProblem's.
  Vector<double> to_local_;
  Vector<double> column_energies_;
  /// What a Fit's coefficient of 1 would be had no column been divided.
  double unit_;
  std::vector<Feature> own_features_;
  std::unique_ptr<GaussianStage<Scalar>> stage_;
};

}  // namespace djist::mixture
