#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "djist/common/error.hpp"
#include "djist/solvers/registry.hpp"
#include "kernels/kernels.hpp"
#include "solvers/reweighted/reweighting.hpp"

namespace djist {

/// The constants that DJ-IST and DJ-ADMM share (Fosson, Matamoros, Antón-Haro and Magli,
/// "Distributed recovery of jointly sparse signals under communication constraints").
struct ReweightedParams {
  double lambda = 1;
  double alpha = 5e-4;
  double beta = 1.1;
  /// A node has settled when no entry moves by this much in a step.
  double epsilon = 1e-5;
  /// The paper's p: a zero that has come back this often stays zero.
  std::int32_t max_returns = 20;
  /// Steps between exchanges; 0 lets the node adapt them.
  std::int64_t exchange_every = 0;
  /// The threshold is threshold_scale * w.
  double threshold_scale = 0;
  /// The weight of the penalty in the functional that the steps descend.
  double penalty_weight = 0;
  /// The algorithm's own constants, for the summary.
  std::map<std::string, double> others;

  /// Replaces the values that the user has set.
  void read(const Settings& settings) {
    lambda = settings.parameter("lambda").value_or(lambda);
    alpha = settings.parameter("alpha").value_or(alpha);
    beta = settings.parameter("beta").value_or(beta);
    epsilon = settings.parameter("epsilon").value_or(epsilon);
    max_returns = static_cast<std::int32_t>(settings.parameter("p").value_or(max_returns));
    exchange_every = static_cast<std::int64_t>(
        settings.parameter("exchange-every").value_or(settings.paper_preset ? 1 : 0));
  }
};

/// Describes an algorithm that takes these parameters besides its `own`. `make` serves both
/// scalars.
Algorithm reweighted_algorithm(const char* name, const char* description,
                               const std::vector<Parameter>& own, const auto& make) {
  using Kind = Parameter::Kind;
  std::vector<Parameter> parameters{
      {"lambda", "Weight of the penalty (paper: 1; dj-ist's default: tau / 0.02)"},
      {"alpha", "Weight of an entry's own size (5e-4; dj-admm: 5e-3)"},
      {"beta", "Where the penalty levels off (1.1)"},
      {"epsilon",
       "Stop when no entry moves this far (paper: 1e-5; dj-ist's default: 1e-5 tau / 0.02)"},
      {"p", "How often a zero may come back (20)", Kind::count, 0, 1e9},
      {"exchange-every", "Local steps between exchanges; 0 adapts them (0; paper: 1)", Kind::count,
       0, 1e15}};
  parameters.insert(parameters.end(), own.begin(), own.end());
  Algorithm algorithm{name, description, std::move(parameters), make, make};
  algorithm.takes_snapshots = algorithm.takes_gaps = algorithm.solves_alone = true;
  return algorithm;
}

/// What DJ-IST and DJ-ADMM have in common: take local steps on a reweighted Lasso, then tell the
/// neighbours which entries switched.
template <class Scalar>
class ReweightedSolver : public Solver<Scalar> {
 public:
  Protocol protocol() const override { return {.n = problem_.a->cols(), .starts_full = true}; }

  Status advance(Outbox& outbox) override {
    const bool heard = std::exchange(heard_, false);
    if (heard) settled_ = false;
    // In the paper no node stops before all do. Otherwise a settled node sleeps until it hears.
    if (!settled_ || lockstep_) {
      const std::int64_t allowed = std::min(steps_this_round(), max_steps_ - steps_);
      if (allowed > 0) take_steps(allowed, heard);
      weights_.announce(outbox.to_all.indices);
    }
    if (settled_) return Status::settled;
    return steps_ >= max_steps_ ? Status::exhausted : Status::working;
  }

  void receive(int slot, const Message& message) override {
    weights_.hear(slot, message.indices);
    heard_ = true;
  }
  void drop_neighbour(int slot) override {
    weights_.drop(slot);
    heard_ = true;
  }

  std::int64_t steps() const override { return steps_; }
  const Neighbourhood* neighbourhood() const override { return &weights_.neighbourhood(); }

  Snapshot snapshot(bool detailed) const override {
    Snapshot snapshot{static_cast<Index>(std::ranges::count(weights_.support(), 1))};
    if (!detailed) return snapshot;
    const Vector<Scalar> x = coefficients();
    const Sensing<Scalar>& a = *problem_.a;
    Vector<Scalar> fit(problem_.y.size());
    a.forward(Matrix<Scalar>::Map(x.data(), a.cols(), snapshots_),
              Matrix<Scalar>::Map(fit.data(), a.rows(), snapshots_));
    snapshot.residual_norm = (problem_.y - fit).norm();
    const Vector<double> sizes = sizes_of(x);
    double penalty = 0;
    for (Index i = 0; i < sizes.size(); ++i) {
      const double z = std::min(params_.beta, params_.alpha * sizes[i] + weights_.share(i));
      penalty += z * (params_.beta - z / 2);
    }
    snapshot.cost =
        std::pow(snapshot.residual_norm, 2) / 2 + snapshots_ * params_.penalty_weight * penalty;
    return snapshot;
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> estimate;
    estimate.coefficients = coefficients();
    estimate.support = weights_.support();
    estimate.learned = {{"lambda", params_.lambda}, {"alpha", params_.alpha},
                        {"beta", params_.beta},     {"epsilon", params_.epsilon},
                        {"p", params_.max_returns}, {"max_returns", weights_.most_returns()}};
    estimate.learned.insert(params_.others.begin(), params_.others.end());
    return estimate;
  }

  /// The paper knows no warm start, so its preset has none.
  bool warm_start() override {
    if (lockstep_) return false;
    weights_.forget_returns();
    steps_ = 0;
    settled_ = false;
    return true;
  }

  void transfer(Archive& archive) override { archive(weights_, steps_, settled_, heard_); }

 protected:
  ReweightedSolver(const LocalProblem<Scalar>& problem, const Place& place,
                   const Settings& settings, const ReweightedParams& params)
      : problem_(problem),
        params_(params),
        weights_(problem.a->cols(), place.degree, params.beta, params.max_returns,
                 solves_lasso(place, settings)),
        snapshots_(settings.snapshots),
        max_steps_(settings.max_steps),
        lockstep_(settings.paper_preset) {}

  /// The paper's start, A^H y.
  Vector<Scalar> starting_point() {
    const Sensing<Scalar>& a = *problem_.a;
    Vector<Scalar> x(Eigen::Index{a.cols()} * snapshots_);
    a.adjoint(Matrix<Scalar>::Map(problem_.y.data(), a.rows(), snapshots_),
              Matrix<Scalar>::Map(x.data(), a.cols(), snapshots_));
    if (!std::isfinite(x.squaredNorm() + problem_.y.squaredNorm())) {
      throw InputError("the data is too large for --preset paper, which does not rescale it");
    }
    const Vector<double> sizes = sizes_of(x);
    for (Index i = 0; i < sizes.size(); ++i) weights_.set(i, sizes[i] != 0);
    return x;
  }

  /// Each index's root mean square over the snapshots.
  Vector<double> sizes_of(const Vector<Scalar>& x) const {
    if (snapshots_ == 1) return x.cwiseAbs();
    const auto block = Matrix<Scalar>::Map(x.data(), problem_.a->cols(), snapshots_);
    return block.cwiseAbs2().rowwise().mean().cwiseSqrt();
  }

  /// Comes before a turn's steps. `weights_changed` says that neighbours have spoken since.
  virtual void begin_steps(bool /*weights_changed*/) {}
  /// Returns the furthest that any entry has moved.
  virtual double step() = 0;
  virtual Vector<Scalar> coefficients() const = 0;

  const LocalProblem<Scalar>& problem_;
  const ReweightedParams params_;
  Reweighting weights_;

 private:
  /// With only its own support to go by, reweighting locks a node into its first mistakes.
  static bool solves_lasso(const Place& place, const Settings& settings) {
    return place.degree == 0 &&
           (!settings.paper_preset || !find_algorithm(settings.algorithm).uses_network);
  }

  /// Takes fewer than `allowed` once a step moves no entry by epsilon.
  void take_steps(std::int64_t allowed, bool heard) {
    begin_steps(heard);
    std::int64_t taken = 0;
    double movement = 0;
    do {
      movement = step();
    } while (++taken < allowed && movement >= params_.epsilon);
    steps_ += taken;
    settled_ = movement < params_.epsilon;
  }

  /// Entries drift towards zero by a share of threshold_scale in each step, so a fixed product of
  /// the two keeps the neighbours equally well informed at any step size. Switches thin out as the
  /// run goes on, and the rounds lengthen with it.
  std::int64_t steps_this_round() const {
    if (params_.exchange_every > 0) return params_.exchange_every;
    constexpr double drift_per_round = 0.15;
    constexpr double growth = 0.125;
    // A round must stay short, since signals and checkpoints are heeded between rounds.
    const double longest_round = std::clamp(0x1p26 / problem_.a->cols(), 16.0, 4096.0);
    const double steps =
        std::max(drift_per_round / params_.threshold_scale, growth * static_cast<double>(steps_));
    return static_cast<std::int64_t>(std::clamp(steps, 1.0, longest_round));
  }

  Index snapshots_;
  std::int64_t max_steps_;
  bool lockstep_;
  std::int64_t steps_ = 0;
  bool settled_ = false;
  bool heard_ = false;
};

/// DJ-IST and DJ-ADMM for several snapshots with one support. An index's snapshots shrink together,
/// by their root mean square, as in the group Lasso.
///
/// Both steps are z + A^H G (y - A (z - u)), then the shrinkage. DJ-IST has G = tau and no dual u,
/// and DJ-ADMM has G = (A A^H + rho I)^-1.
template <class Scalar>
class SnapshotSolver final : public ReweightedSolver<Scalar> {
  using Base = ReweightedSolver<Scalar>;

 public:
  /// Multiplies one snapshot's misfit by G.
  using Gain = std::function<void(Vector<Scalar>&)>;

  SnapshotSolver(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings,
                 const ReweightedParams& params, Gain gain, bool has_dual)
      : Base(problem, place, settings, params),
        gain_(std::move(gain)),
        has_dual_(has_dual),
        z_(this->starting_point()),
        dual_(Vector<Scalar>::Zero(z_.size())),
        misfit_(problem.a->rows(), settings.snapshots),
        shifted_(problem.a->cols(), settings.snapshots) {}

  void transfer(Archive& archive) override {
    Base::transfer(archive);
    archive(z_, dual_);
  }

 private:
  Vector<Scalar> coefficients() const override { return z_; }

  double step() override {
    const Sensing<Scalar>& a = *this->problem_.a;
    auto z = Matrix<Scalar>::Map(z_.data(), a.cols(), misfit_.cols());
    auto dual = Matrix<Scalar>::Map(dual_.data(), a.cols(), misfit_.cols());
    shifted_ = z - dual;
    a.forward(shifted_, misfit_);
    for (Eigen::Index j = 0; j < misfit_.cols(); ++j) {
      column_ = this->problem_.y.segment(j * a.rows(), a.rows()) - misfit_.col(j);
      gain_(column_);
      misfit_.col(j) = column_;
    }
    a.adjoint(misfit_, shifted_);
    shifted_ += z;
    if (!shifted_.allFinite()) throw InputError("the iteration diverged; lower --tau");

    const kernels::Shrinkage rule{0, this->params_.threshold_scale, this->params_.alpha};
    const Vector<double> sizes = this->sizes_of(z_);
    Vector<double> kept = shifted_.cwiseAbs2().rowwise().mean().cwiseSqrt();
    for (Index i = 0; i < a.cols(); ++i) {
      const double threshold = rule.threshold(this->weights_.base(i), sizes[i]);
      kept[i] = kept[i] > threshold ? 1 - threshold / kept[i] : 0;
      this->weights_.set(i, kept[i] > 0);
    }
    double movement = (kept.asDiagonal() * shifted_ - z).cwiseAbs2().maxCoeff();
    z = kept.asDiagonal() * shifted_;
    if (has_dual_) {
      movement = std::max(movement, (shifted_ - z - dual).cwiseAbs2().maxCoeff());
      dual = shifted_ - z;
    }
    return std::sqrt(movement);
  }

  Gain gain_;
  bool has_dual_;
  Vector<Scalar> z_;
  Vector<Scalar> dual_;
  Matrix<Scalar> misfit_;
  Matrix<Scalar> shifted_;
  Vector<Scalar> column_;
};

}  // namespace djist
