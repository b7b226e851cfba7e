#include "solvers/mixture/model.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "solvers/mixture/features.hpp"

namespace djist::mixture {
namespace {

/// The neighbours' word is expected to explain most of what the tail must explain alone.
constexpr double lone_tail = 1.5;
constexpr double informed_tail = 0.3;
constexpr double tail_deviation = 0.7;
/// Trust in the neighbours' votes, and in the sizes of their values. A node with a spectrum or a
/// past knows much of what they say, and its neighbours would agree with each other even as
/// strangers.
constexpr double trust_in_log = 0.5;
constexpr double trust_in_share = 2;
constexpr double informed_trust_in_share = 1.5;

/// The shares of |y|^2 that are expected along the neighbours' average, and along each of the
/// corrections to it. They are smaller by `twin_factor` about a mean that is that average.
constexpr double average_variance = 0.3;
constexpr double correction_variance = 0.03;
constexpr double twin_factor = 0.1;
/// That mean is not tried if it misses y by more than this many times |y|.
constexpr double most_twin_misfit = 1.5;
/// A neighbour shrinks its small coefficients most. So those under these shares of the largest get
/// a factor of their own.
constexpr std::array<double, 3> small_shares{0.3, 0.1, 0.03};

/// A node announces the strongest of its significant coefficients, up to this share of its
/// measurements. Weaker ones cost bits and mislead.
constexpr double announced_share = 0.3;
constexpr double least_significance = 3;
/// In a stream: how much of its past a node keeps at each window, and how much stronger an index
/// must be to displace one that is announced.
constexpr double window_memory = 0.85;
constexpr double retention_factor = 4;

/// A node is unsure if it expects this share of its signal's energy, or of y's, to be error.
constexpr double unsure_error_share = 0.2;

/// The errors of coefficients are far from independent, so the signal's deviation is taken from
/// draws of the posterior. It is then right to 5%, or to 18%.
constexpr int exact_draws = 200;
constexpr int iterative_draws = 16;
constexpr double signal_share_of_noise = 0.5;

/// The log-probability of a support, if the indices with equally many votes share an unknown rate
/// (Krichevsky and Trofimov's estimator).
double log_probability(const Indicator& support, const Neighbourhood& neighbourhood) {
  std::vector<std::array<double, 2>> counts(neighbourhood.live_degree() + 1, {0.5, 0.5});
  double sum = 0;
  for (Index i = 0; i < neighbourhood.n(); ++i) {
    std::array<double, 2>& group = counts[neighbourhood.votes(i)];
    sum += std::log(group[support[i]] / (group[0] + group[1]));
    group[support[i]] += 1;
  }
  return sum;
}

template <class Scalar>
void add_directions(const std::vector<Vector<Scalar>>& shapes, Hypothesis<Scalar>& hypothesis) {
  Vector<Scalar> average = Vector<Scalar>::Zero(shapes.front().size());
  for (const Vector<Scalar>& shape : shapes) average += shape;
  average.normalize();
  const auto count = static_cast<Eigen::Index>(shapes.size());
  hypothesis.directions.resize(average.size(), count + 1 + std::ssize(small_shares));
  hypothesis.direction_variances.setConstant(hypothesis.directions.cols(), correction_variance);
  hypothesis.direction_variances.head(count) /= static_cast<double>(count);
  hypothesis.direction_variances[count] = average_variance;
  Eigen::Index j = 0;
  for (const Vector<Scalar>& shape : shapes) hypothesis.directions.col(j++) = shape;
  hypothesis.directions.col(j++) = average;
  const Eigen::ArrayXd sizes = average.cwiseAbs() / std::max(average.cwiseAbs().maxCoeff(), 1e-300);
  for (const double share : small_shares) {
    hypothesis.directions.col(j++) = average.array() / (1 + (sizes / share).square());
  }
}

}  // namespace

template <class Scalar>
Model<Scalar>::Model(const LocalProblem<Scalar>& problem, const Settings& settings, bool exact,
                     const Vector<double>& history)
    : problem_(problem),
      basis_(settings.basis),
      shape_(settings.image.value_or(ImageShape{1, problem.a->cols()})),
      has_history_(history.size() > 0) {
  const Vector<double> norms = problem.a->column_norms();
  const Index n = problem.a->cols();
  const double longest = problem.column_scales.cwiseProduct(norms).maxCoeff();
  // A zero column's scale is arbitrary, and may be out of all proportion.
  Vector<double> scales = (problem.column_scales.array() / longest).max(1e-150).min(1e150);
  const double typical = scales.cwiseProduct(norms).norm() / std::sqrt(n);
  scales /= typical;
  column_energies_ = scales.cwiseProduct(norms).cwiseAbs2();
  to_local_ = scales * problem.y.norm();
  unit_ = problem.y.norm() / typical / longest;
  own_features_ = own_features(settings.basis, shape_, column_energies_);
  if (has_history_) own_features_.push_back(history_feature(history));
  const Vector<Scalar> y = problem.y.normalized();
  stage_ = exact
               ? exact_gaussian_stage(*problem.a, scales, y, settings.threads)
               : iterative_gaussian_stage(*problem.a, scales, y, bands_of(settings.basis, shape_));
}

template <class Scalar>
Fit<Scalar> Model<Scalar>::alone(std::int64_t& steps) {
  return fit<Scalar>(*stage_, column_energies_,
                     {own_features_, {has_history_ ? informed_tail : lone_tail, tail_deviation}},
                     nullptr, steps);
}

template <class Scalar>
Hypothesis<Scalar> Model<Scalar>::voted_hypothesis(const Neighbourhood& neighbourhood) const {
  Vector<double> votes(neighbourhood.n());
  for (Index i = 0; i < neighbourhood.n(); ++i) votes[i] = neighbourhood.votes(i);
  Hypothesis<Scalar> hypothesis{own_features_, {informed_tail, tail_deviation}};
  add_strength_features(
      votes,
      is_uninformed() ? Trust{trust_in_log, trust_in_share} : Trust{0, informed_trust_in_share},
      shape_, hypothesis.features);
  return hypothesis;
}

template <class Scalar>
double Model<Scalar>::kinship(const Neighbourhood& neighbourhood, int degree) const {
  return basis_ == Basis::identity ? log_odds_of_kinship(neighbourhood, degree) : 0;
}

/// Without the evidence, the richer hypothesis stands: a problem that large has the measurements to
/// learn that a weight is zero.
template <class Scalar>
Fit<Scalar> Model<Scalar>::weigh(const Fit<Scalar>& simpler, Fit<Scalar> richer,
                                 double log_odds) const {
  if (!richer.mean.allFinite() || !std::isfinite(richer.evidence)) return simpler;
  if (!stage_->is_exact()) return richer;
  richer.evidence += log_odds;
  return average(simpler, richer);
}

template <class Scalar>
Fit<Scalar> Model<Scalar>::with_votes(const Fit<Scalar>& alone, const Neighbourhood& neighbourhood,
                                      int degree, std::int64_t& steps) {
  const Hypothesis<Scalar> hypothesis = voted_hypothesis(neighbourhood);
  if (hypothesis.features.size() == own_features_.size()) return alone;
  return weigh(alone, fit(*stage_, column_energies_, hypothesis, &alone, steps),
               kinship(neighbourhood, degree));
}

template <class Scalar>
Fit<Scalar> Model<Scalar>::with_values(const Fit<Scalar>& alone, const Fit<Scalar>& with_votes,
                                       const Neighbourhood& neighbourhood,
                                       const std::vector<Vector<Scalar>>& heard,
                                       std::int64_t& steps) {
  std::vector<Vector<Scalar>> shapes;
  Vector<Scalar> sum = Vector<Scalar>::Zero(neighbourhood.n());
  Vector<double> energies = Vector<double>::Zero(neighbourhood.n());
  for (const Vector<Scalar>& values : heard) {
    if (values.isZero(0)) continue;
    sum += values;
    energies += shapes.emplace_back(values.normalized()).cwiseAbs2();
  }
  if (shapes.empty()) return with_votes;

  const double log_odds = kinship(neighbourhood, static_cast<int>(heard.size()));
  Hypothesis<Scalar> hypothesis = voted_hypothesis(neighbourhood);
  add_strength_features(energies.cwiseSqrt(),
                        is_uninformed() ? Trust{trust_in_log, trust_in_share} : Trust(), shape_,
                        hypothesis.features);
  add_directions(shapes, hypothesis);
  Fit<Scalar> alike =
      weigh(with_votes, fit(*stage_, column_energies_, hypothesis, &alone, steps), log_odds);

  // The signals may be nearly one and the same, in the user's units too.
  hypothesis.mean = sum / static_cast<double>(shapes.size());
  Vector<Scalar> image;
  problem_.a->apply(hypothesis.mean.cwiseProduct(to_local_), image);
  if (!((problem_.y - image).norm() < most_twin_misfit * problem_.y.norm())) return alike;
  hypothesis.direction_variances *= twin_factor;
  return weigh(alike, fit(*stage_, column_energies_, hypothesis, &alone, steps), log_odds);
}

template <class Scalar>
double Model<Scalar>::evidence_of_sparse(const Estimate<Scalar>& estimate,
                                         const Neighbourhood& neighbourhood) {
  const Indices support = indices_of(estimate.support);
  const auto size = static_cast<double>(support.size());
  const double m = stage_->measurements();
  if (size >= m) return -std::numeric_limits<double>::infinity();

  GaussianPrior prior{Vector<double>::Zero(to_local_.size()), 0};
  for (const Index i : support) {
    prior.variances[i] = std::min(Eigen::numext::abs2(estimate.coefficients[i] / to_local_[i]),
                                  1e4 / std::max(column_energies_[i], 1e-200));
  }
  stage_->pose({}, {});
  prior.noise = least_noise_share / m;
  prior.noise = std::max(prior.noise, stage_->correlate(prior).residual_energy / (m - size));
  const Correlation<Scalar> correlation = stage_->correlate(prior);
  const double surprise = correlation.products.cwiseAbs2().dot(prior.variances) +
                          correlation.residual_energy / prior.noise;
  constexpr double half = half_dimension<Scalar>;
  const double log_likelihood = -half * (stage_->log_determinant(prior) + surprise);
  // Each variance was fitted, and pays for it as in Akaike's criterion.
  return relative_evidence(log_likelihood, half, m, prior.noise) - size +
         log_probability(estimate.support, neighbourhood);
}

template <class Scalar>
double Model<Scalar>::expected_misfit(const Estimate<Scalar>& estimate) const {
  return estimate.learned.at("noise_share") +
         estimate.deviation.cwiseQuotient(to_local_).cwiseAbs2().dot(column_energies_);
}

template <class Scalar>
Indices Model<Scalar>::strongest(const Fit<Scalar>& fit, const Vector<double>& history,
                                 const Indicator& announced) const {
  Vector<double> energies = fit.mean.cwiseAbs2();
  if (has_history_) energies = remembered(history, fit);
  for (Eigen::Index i = 0; i < energies.size(); ++i) {
    energies[i] *= column_energies_[i] * (has_history_ && announced[i] != 0 ? retention_factor : 1);
  }
  Indices indices(problem_.a->all_columns().begin(), problem_.a->all_columns().end());
  const double measurements = std::min(problem_.a->rows(), problem_.a->cols());
  const auto count = std::max(static_cast<Index>(announced_share * measurements), 1);
  std::ranges::partial_sort(indices, indices.begin() + count, {},
                            [&](Index i) { return std::pair(-energies[i], i); });
  indices.resize(count);
  std::erase_if(indices, [&](Index i) {
    return fit.significance[i] < least_significance && !(has_history_ && announced[i] != 0);
  });
  return indices;
}

template <class Scalar>
Vector<double> Model<Scalar>::remembered(const Vector<double>& history, const Fit<Scalar>& fit) {
  Vector<double> energies = fit.mean.cwiseAbs2() + fit.variance;
  // The sum counts the windows, so that the first few weigh alike.
  energies /= energies.sum();
  if (history.size() > 0) energies += window_memory * history;
  return energies;
}

template <class Scalar>
Estimate<Scalar> Model<Scalar>::estimate(const Fit<Scalar>& fit) const {
  Estimate<Scalar> estimate;
  estimate.coefficients = fit.mean.cwiseProduct(to_local_);
  estimate.deviation = fit.variance.cwiseSqrt().cwiseProduct(to_local_);
  // No coefficient is zero here. The support is those over twice the deviation they are seen with.
  estimate.probability.resize(fit.mean.size());
  for (Eigen::Index i = 0; i < fit.mean.size(); ++i) {
    const double edge = 2 * std::sqrt(fit.cavity_variance[i]);
    const double width = std::sqrt(2 * fit.variance[i]) + 1e-300;
    const double size = std::abs(fit.mean[i]);
    estimate.probability[i] =
        (std::erfc((edge - size) / width) + std::erfc((edge + size) / width)) / 2;
    estimate.support.push_back(estimate.probability[i] > 0.5 ? 1 : 0);
  }
  const double noise_share = fit.noise * stage_->measurements();
  const double error = fit.variance.dot(column_energies_);
  estimate.unsure = std::max(noise_share, error) > unsure_error_share;
  estimate.learned = {{"sparsity", estimate.probability.sum()},
                      {"noise_share", noise_share},
                      {"converged", 1},
                      {"dense", 1},
                      {"tail", fit.weights[fit.weights.size() - 1]}};
  return estimate;
}

template <class Scalar>
Vector<double> Model<Scalar>::signal_deviation(const Fit<Scalar>& fit) {
  if (basis_ == Basis::identity) return unit_ * fit.variance.cwiseSqrt();
  const int draws = stage_->is_exact() ? exact_draws : iterative_draws;
  const BasisTransform transform(basis_, shape_);
  Vector<double> energies = Vector<double>::Zero(fit.mean.size());
  stage_->pose({}, {});
  // y hardly tells noise from a flat spectrum, so some of it may be signal.
  const double flat = signal_share_of_noise * fit.noise * stage_->measurements() /
                      static_cast<double>(energies.size());
  stage_->draw_errors({fit.site_variance.array() + flat, fit.noise}, draws,
                      [&](Vector<Scalar>& error) {
                        transform.synthesise(error);
                        energies += error.cwiseAbs2();
                      });
  // The draws give the shape. The fit's variances, which allow for every hypothesis, give the sum.
  return unit_ * (energies * ((fit.variance.sum() + flat * static_cast<double>(energies.size())) /
                              energies.sum()))
                     .cwiseSqrt();
}

template class Model<double>;
template class Model<Complex>;

}  // namespace djist::mixture
