#pragma once

#include <algorithm>
#include <cmath>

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
  DenseModel(Workspace<Scalar>& work, LinearStageKind stage, const Vector<double>& history)
      : work_(work), parameters_(work.parameters.dense), stage_(stage), history_(history) {
    const Vector<double> norms = work.a.column_norms();
    const Vector<double> lengths = work.problem.column_scales.cwiseProduct(norms);
    const double longest = lengths.maxCoeff();
    const double typical = (lengths / longest).norm() / std::sqrt(lengths.size());
    // A zero column's scale is arbitrary, and may be out of all proportion.
    scales_ = (norms.array() > 0).select(work.problem.column_scales.array() / longest / typical, 1);
    to_local_ = work.unit() * scales_;
    // Weaker columns are as good as zero, and their variances would overflow.
    scales_ = scales_.cwiseMax(1e-20);
    snapshot_scales_ = scales_.replicate(work.settings.snapshots, 1);
    column_energies_ = scales_.cwiseProduct(norms).cwiseAbs2();
    unit_ = work.unit() / typical / longest;
    own_features_ = own_features(work.settings.basis, work.shape, column_energies_, parameters_);
    if (work.plan.coherent && stage == LinearStageKind::exact) {
      // A column that lies in a row or two, as at the edge of a blur, is short for want of rows.
      // Its norm says nothing of its units.
      Vector<Scalar> column(work.a.rows());
      for (Index i = 0; i < norms.size(); ++i) {
        work.a.extract(work.a.all_columns().subspan(i, 1), column.data());
        const double rows = 1 / std::max(column.cwiseAbs2().squaredNorm(), 1e-9);
        own_features_.front().values[i] *= std::clamp(rows / 2 - 1, 0.0, 1.0);
      }
    }
    if (history.size() > 0) own_features_.push_back(history_feature(history, parameters_));
  }

  /// A coefficient of 1 in a Fit is 2 to this power in the user's units.
  double log2_unit() const { return std::log2(unit_) + std::log2(work_.problem.y_unit); }

  // At the step limit, each returns the best that it has.

  Fit<Scalar> alone() {
    return fit(
        {own_features_, history_.size() > 0 ? parameters_.informed_tail : parameters_.lone_tail},
        nullptr);
  }

  Fit<Scalar> with_votes(const Fit<Scalar>& alone, const Neighbourhood& neighbourhood) {
    const Hypothesis hypothesis = voted_hypothesis(neighbourhood);
    if (hypothesis.features.size() == own_features_.size()) return alone;
    // In a basis of frequencies, neighbours would agree with each other even as strangers.
    const bool tells = work_.settings.basis == Basis::identity;
    return weigh(alone, fit(hypothesis, &alone),
                 tells ? log_odds_of_kinship(neighbourhood, work_.place.degree) : 0);
  }

  /// `heard` holds each neighbour's coefficients; it is empty or zero where none have come.
  Fit<Scalar> with_values(const Fit<Scalar>& alone, const Fit<Scalar>& with_votes,
                          const Neighbourhood& neighbourhood,
                          const std::vector<Vector<Scalar>>& heard) {
    std::vector<Vector<Scalar>> shapes;
    Vector<Scalar> sum = Vector<Scalar>::Zero(snapshot_scales_.size());
    Vector<double> energies = Vector<double>::Zero(sum.size());
    for (const Vector<Scalar>& values : heard) {
      if (values.isZero(0)) continue;
      sum += values;
      energies += shapes.emplace_back(values.normalized()).cwiseAbs2();
    }
    if (shapes.empty()) return with_votes;

    Hypothesis hypothesis = voted_hypothesis(neighbourhood);
    add_strength_features(
        energies.reshaped(scales_.size(), work_.settings.snapshots).rowwise().sum().cwiseSqrt(),
        is_uninformed() ? Trust{1, 1} : Trust(), work_.shape, parameters_, hypothesis.features);
    add_directions(shapes, hypothesis);
    Fit<Scalar> alike = weigh(with_votes, fit(hypothesis, &alone), 0);

    // The signals may be nearly one and the same, in the user's units too, unless that misses y.
    hypothesis.mean = sum / static_cast<double>(shapes.size());
    const Matrix<Scalar> y = work_.unit_y();
    if (!((y - work_.image_of(hypothesis.mean.cwiseProduct(snapshot_scales_))).squaredNorm() <
          2 * y.squaredNorm())) {
      return alike;
    }
    hypothesis.direction_variances *= parameters_.correction_factor;
    return weigh(alike, fit(hypothesis, &alone), 0);
  }

  /// Mixed with ridge regression, as far as that predicts better.
  /// Among columns that are alike, y may lie in the small differences between them, and not in what
  /// they share. Every prior here expects the opposite, so the evidence takes such a y for noise.
  /// Cross-validation does not.
  Fit<Scalar> no_worse_than_ridge(Fit<Scalar> fit) {
    if (!work_.plan.coherent ||
        fit.noise * work_.a.rows() < work_.parameters.doubt.most_error_share / 2)
      return fit;
    inference::Propagation<Scalar> ep = propagation(inference::Sites::shifted);
    ep.pose(work_.unit_y());
    const double m = ep.measurements();
    const auto error_at = [&](double variance) {
      ep.restart(variance * scales_.cwiseAbs2(), 1 / m);
      ep.correlate(parameters_.rule);
      // With next to no freedom left, the criterion is no guide.
      return ep.freedom() > m / 10 ? ep.prediction_error()
                                   : std::numeric_limits<double>::infinity();
    };
    double best = 1 / static_cast<double>(scales_.size());
    double least = error_at(best);
    for (double variance = best, error = least; std::isfinite(error) && variance < 1e6;) {
      error = error_at(variance *= 4);
      if (error < least) std::tie(best, least) = std::pair(variance, error);
    }
    const double share = 1 / (1 + std::exp(parameters_.ridge_handicap) *
                                      std::pow(least / fit.prediction_error, m / 2));
    if (!(share > 0.01)) return fit;
    error_at(best);
    const Eigen::ArrayXd left =
        (1 - ep.sites().variance.array() * ep.resolution().precisions.array()).max(0);
    fit.moments.blend_in({best * ep.cavities().mean.cwiseProduct(snapshot_scales_),
                          best * ep.residual_energy() * m / ep.freedom() * left},
                         share);
    fit.noise += share * (ep.residual_energy() / ep.freedom() - fit.noise);
    return fit;
  }

  /// Whether these coefficients of the LocalProblem explain y by vast values on short columns,
  /// where the other fit makes do with ordinary values on like ones.
  bool leans_on_weak_columns(const Vector<Scalar>& coefficients, const Fit<Scalar>& other) const {
    const Vector<double> sizes =
        coefficients.reshaped(scales_.size(), work_.settings.snapshots).rowwise().norm();
    const Vector<double> others = other.energies().cwiseSqrt();
    return work_.plan.coherent && safe_norm<double>(sizes.cwiseQuotient(to_local_)) *
                                          others.cwiseProduct(to_local_).norm() >
                                      2 * others.norm() * sizes.norm();
  }

  /// The indices that are worth their bits, the best first.
  Indices strongest(const Fit<Scalar>& fit, const Indicator& announced) const {
    const bool has_history = history_.size() > 0;
    const auto stands = [&](Index i) { return has_history && announced[i] != 0; };
    Vector<double> energies = has_history ? remembered(history_, fit, parameters_) : fit.energies();
    // In a stream, an index must be twice as large to displace one that is announced.
    for (Index i = 0; i < energies.size(); ++i)
      energies[i] *= column_energies_[i] * (stands(i) ? 4 : 1);
    Indices indices(work_.a.all_columns().begin(), work_.a.all_columns().end());
    const double measurements = std::min(work_.a.rows(), work_.a.cols());
    const auto count = std::max(static_cast<Index>(parameters_.announced_share * measurements), 1);
    std::ranges::partial_sort(indices, indices.begin() + count, {},
                              [&](Index i) { return std::pair(-energies[i], i); });
    indices.resize(count);
    std::erase_if(indices, [&](Index i) {
      return fit.significance[i] < parameters_.least_significance && !stands(i);
    });
    return indices;
  }

  Estimate<Scalar> estimate(const Fit<Scalar>& fit) const {
    const Vector<double>& variance = fit.moments.variance;
    Estimate<Scalar> estimate;
    estimate.coefficients =
        fit.moments.mean.cwiseProduct(to_local_.replicate(work_.settings.snapshots, 1));
    estimate.deviation = variance.cwiseSqrt().cwiseProduct(to_local_);
    const Vector<double> sizes = fit.energies().cwiseSqrt();
    estimate.probability.resize(sizes.size());
    for (Eigen::Index i = 0; i < sizes.size(); ++i) {
      estimate.probability[i] =
          inference::chance_of_standing_out(sizes[i], variance[i], fit.cavity_variance[i]);
      estimate.support.push_back(estimate.probability[i] > 0.5 ? 1 : 0);
    }
    const double noise_share = fit.noise * (work_.a.rows() - work_.repeated_rows());
    estimate.unsure = std::max(noise_share, variance.dot(column_energies_)) >
                      work_.parameters.doubt.most_error_share;
    estimate.learned = {{"sparsity", estimate.probability.sum()},
                        {"noise_share", noise_share},
                        {"converged", 1},
                        {"dense", 1},
                        {"tail", fit.weights[fit.weights.size() - 1]}};
    return estimate;
  }

  Vector<double> signal_deviation(const Fit<Scalar>& fit) {
    const Vector<double>& variance = fit.moments.variance;
    if (work_.settings.basis == Basis::identity) return unit_ * variance.cwiseSqrt();
    inference::Propagation<Scalar> ep = propagation(inference::Sites::ridge);
    ep.noise = fit.noise;
    const BasisTransform transform(work_.settings.basis, work_.shape);
    // y hardly tells noise from a flat spectrum, so half of it may be signal.
    const double flat = ep.noise_share() / 2;
    const Vector<double> sites =
        fit.site_variance.array() + flat / static_cast<double>(variance.size());
    // The coefficients' errors are far from independent. So many draws are right to 5%, or to 18%.
    Vector<double> energies = Vector<double>::Zero(variance.size());
    ep.draw_errors(sites.cwiseProduct(scales_.cwiseAbs2()),
                   stage_ == LinearStageKind::exact ? 200 : 16, {1e-4, 100},
                   [&](Vector<Scalar> error) {
                     error = error.cwiseQuotient(scales_);
                     transform.synthesise(error);
                     energies += error.cwiseAbs2();
                   });
    // The draws give the shape. The fit's variances, which allow for every hypothesis, give the
    // sum.
    return unit_ * (energies * ((variance.sum() + flat) / energies.sum())).cwiseSqrt();
  }

 private:
  /// x = mean + directions b + e, where e has the scale mixture's prior. Both may be empty.
  struct Hypothesis {
    std::vector<Feature> features;
    inference::WeightPrior tail;
    Vector<Scalar> mean{};
    Matrix<Scalar> directions{};
    Vector<double> direction_variances{};
  };

  inference::Propagation<Scalar> propagation(inference::Sites kind) const {
    inference::Propagation<Scalar> propagation(work_.stage(stage_), work_.bands(stage_), kind,
                                               work_.settings.threads);
    propagation.repeated_rows = work_.repeated_rows();
    return propagation;
  }

  /// `earlier`, if given, is the fit of a hypothesis whose features are the first of this one's.
  Fit<Scalar> fit(const Hypothesis& hypothesis, const Fit<Scalar>* earlier) {
    inference::Propagation<Scalar> ep = propagation(inference::Sites::ridge);
    Matrix<Scalar> y = work_.unit_y();
    if (hypothesis.mean.size() > 0)
      y -= work_.image_of(hypothesis.mean.cwiseProduct(snapshot_scales_));
    ep.pose(std::move(y));
    if (hypothesis.directions.size() > 0) {
      ep.directions = {work_.stage(stage_).a(),
                       snapshot_scales_.asDiagonal() * hypothesis.directions,
                       hypothesis.direction_variances};
    }
    inference::ScaleMixture prior(scales_.cwiseAbs2(), hypothesis.features, hypothesis.tail);
    ep.noise = inference::initial_noise_share / ep.measurements();
    if (earlier != nullptr) {
      const Eigen::Index known = earlier->weights.size() - 1;
      prior.weights().segment(1, known - 1) = earlier->weights.segment(1, known - 1);
      prior.tail() = std::min(earlier->weights[known], parameters_.lone_tail.mean);
      ep.noise = earlier->noise;
    }
    // It starts from a Gaussian prior that expects all of y's energy.
    prior.weights()[0] -=
        std::log(prior.variances().cwiseQuotient(scales_.cwiseAbs2()).dot(column_energies_));
    ep.restart(prior.variances(), ep.noise);
    for (int step = 0; step < parameters_.most_steps && work_.take_step(); ++step) {
      if (ep.step(prior, parameters_.rule)) break;
    }
    const double evidence = ep.evidence(prior, parameters_.rule);

    const Vector<double> gains = scales_.cwiseAbs2();
    const auto mean_squares = [&](const auto& values) -> Vector<double> {
      return values.cwiseAbs2().reshaped(gains.size(), work_.settings.snapshots).rowwise().mean();
    };
    Fit<Scalar> fit;
    fit.moments = {ep.posterior().mean.cwiseQuotient(snapshot_scales_),
                   ep.posterior().variance.cwiseQuotient(gains)};
    fit.cavity_variance = ep.cavities().variance.cwiseQuotient(gains);
    fit.significance = mean_squares(ep.cavities().mean).cwiseQuotient(ep.cavities().variance);
    fit.site_variance = ep.sites().variance.cwiseQuotient(gains);
    fit.noise = ep.noise;
    fit.weights = prior.weights();
    fit.evidence = evidence;
    fit.prediction_error = ep.prediction_error();
    if (hypothesis.mean.size() > 0) fit.moments.mean += hypothesis.mean;
    for (Eigen::Index j = 0; j < hypothesis.directions.cols(); ++j) {
      fit.moments.mean += ep.directions.amounts()[j] * hypothesis.directions.col(j);
      // Directions are often alike. Each is then ill determined, but their sum is not.
      fit.moments.variance += fit.cavity_variance.cwiseMin(ep.directions.amount_variances()[j])
                                  .cwiseProduct(mean_squares(hypothesis.directions.col(j)));
    }
    return fit;
  }

  /// Bayesian model averaging. What cannot be averaged is taken from the likelier of the two.
  Fit<Scalar> weigh(const Fit<Scalar>& simpler, Fit<Scalar> richer, double log_odds) const {
    if (work_.exhausted || !richer.moments.mean.allFinite() || !std::isfinite(richer.evidence) ||
        leans_on_weak_columns(
            richer.moments.mean.cwiseProduct(to_local_.replicate(work_.settings.snapshots, 1)),
            simpler)) {
      return simpler;
    }
    richer.evidence += log_odds;
    const bool is_likelier = richer.evidence > simpler.evidence;
    Fit<Scalar> result = is_likelier ? richer : simpler;
    const Fit<Scalar>& other = is_likelier ? simpler : richer;
    if (const double odds = std::exp(other.evidence - result.evidence); odds > 0) {
      result.moments.blend_in(other.moments, 1 / (1 + std::pow(odds, -parameters_.tempering)));
      result.evidence += std::log1p(odds);
    }
    return result;
  }

  /// Whether the node has neither a spectrum nor a past to go by.
  bool is_uninformed() const {
    return work_.settings.basis == Basis::identity && history_.size() == 0;
  }

  Hypothesis voted_hypothesis(const Neighbourhood& neighbourhood) const {
    Vector<double> votes(neighbourhood.n());
    for (Index i = 0; i < neighbourhood.n(); ++i) votes[i] = neighbourhood.votes(i);
    Hypothesis hypothesis{own_features_, parameters_.informed_tail};
    // A node with a spectrum or a past knows much of what the neighbours say.
    add_strength_features(votes, is_uninformed() ? Trust{1, 1} : Trust{0, 0.75}, work_.shape,
                          parameters_, hypothesis.features);
    return hypothesis;
  }

  /// Each neighbour's shape, and their average. A neighbour shrinks its small coefficients most, so
  /// those under a third of the largest get a factor of their own, and so on twice more.
  void add_directions(const std::vector<Vector<Scalar>>& shapes, Hypothesis& hypothesis) const {
    const auto count = static_cast<Eigen::Index>(shapes.size());
    Matrix<Scalar>& directions = hypothesis.directions;
    directions.resize(shapes.front().size(), count + 4);
    for (Eigen::Index j = 0; j < count; ++j) directions.col(j) = shapes[j];
    const Vector<Scalar> average = directions.leftCols(count).rowwise().sum().normalized();
    const Eigen::ArrayXd sizes =
        average.cwiseAbs() / std::max(average.cwiseAbs().maxCoeff(), 1e-300);
    directions.col(count) = average;
    for (Eigen::Index j = 1; j < 4; ++j) {
      directions.col(count + j) = average.array() / (1 + std::pow(10, j) * sizes.square());
    }
    directions *= std::sqrt(work_.settings.snapshots);
    Vector<double>& variances = hypothesis.direction_variances;
    variances.setConstant(directions.cols(), parameters_.correction_factor);
    variances.head(count) /= static_cast<double>(count);
    variances[count] = 1;
    variances *= parameters_.direction_variance;
  }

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
