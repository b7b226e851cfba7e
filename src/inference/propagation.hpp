#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include "djist/common/archive.hpp"
#include "inference/directions.hpp"
#include "inference/linear/stage.hpp"
#include "inference/priors/prior.hpp"
#include "operators/parts.hpp"

namespace djist::inference {

/// A Gaussian for each coefficient. Its snapshots have a mean each, and share the variance.
template <class Scalar>
struct Gaussians {
  /// n values for each snapshot, one snapshot after another.
  Vector<Scalar> mean;
  /// One for each coefficient, or for each pool.
  Vector<double> variance;

  /// Becomes the mixture of itself and `other`, in which `other` has this weight.
  void blend_in(const Gaussians& other, double weight) {
    const Eigen::Index n = variance.size();
    const Vector<double> gaps = (other.mean - mean).cwiseAbs2();
    variance = (1 - weight) * variance + weight * other.variance +
               weight * (1 - weight) * gaps.reshaped(n, gaps.size() / n).rowwise().mean();
    mean = (1 - weight) * mean + weight * other.mean;
  }
  void transfer(Archive& archive) { archive(mean, variance); }
};

/// How the sites reproduce the posterior mean.
enum class Sites : std::uint8_t {
  /// By their means, as in plain EP.
  shifted,
  /// By a second variance, as in ridge regression, at twice the cost. The fixed points are the
  /// same, but no step fits y worse than zero does, so coherent columns cannot make it diverge.
  ridge
};

/// Expectation propagation (Minka, 2001) for y = A x + noise, between a linear stage and a prior,
/// for any number of snapshots. It learns the noise and the prior as it goes. A snapshot of y
/// should have an energy near 1. docs/dj-ep.md derives every formula.
template <class Scalar>
class Propagation {
 public:
  /// The first two must outlive it.
  Propagation(LinearStage<Scalar>& stage, const Bands& bands, Sites kind, int threads)
      : stage_(stage),
        bands_(bands),
        kind_(kind),
        threads_(std::ssize(bands.runs) >= least_threaded_runs ? threads : 1),
        n_(stage.a().cols()),
        run_sums_(bands.runs.size()) {}

  /// `y` has a column for each snapshot. The sites stay, if the snapshots are as many as before.
  void pose(Matrix<Scalar> y) {
    data_ = stage_.reduce(std::move(y));
    posterior_.mean.setZero(n_ * data_.y.cols());
    posterior_.variance.setZero(n_);
    cavities_.mean.resize(posterior_.mean.size());
  }

  /// Centres the sites. There is one variance for each of pools().
  void restart(const Vector<double>& variances, double first_noise) {
    sites_.mean.setZero(posterior_.mean.size());
    sites_.variance = variances;
    noise = first_noise;
    if (kind_ != Sites::ridge) return;
    ridge_ = variances;
    shrinkage_.resize(n_);
    last_moves_.setZero(n_);
    step_lengths_.setOnes(n_);
  }

  Eigen::Index pools() const {
    if (!is_pooled()) return n_;
    return stage_.pooling() == Pooling::bands ? bands_.count() : 1;
  }

  /// Centring or repeating rows makes y vanish where A does. That says nothing of the noise, but
  /// would pass for proof that there is none. Returns how many rows do so; it spoils the sites.
  double count_repeated_rows() {
    repeated_rows = 0;
    // Beyond that, rows must depend on each other, and a y that obeys them all is free of noise.
    if (stage_.pooling() != Pooling::none || stage_.spare_rows() > 1) return 0;
    // This much noise allows for data that were once in single precision.
    restart(Vector<double>::Constant(n_, 1.0 / n_), least_noise_share);
    correlate({});
    return residual_energy_ < noise ? std::min(std::floor(freedom() + 0.1), measurements() - 1) : 0;
  }

  /// One step; true if it changed next to nothing.
  bool step(Prior& prior, const StepRule& rule) {
    observe(prior, rule, true);
    const Learned learned = prior.learn(noise);
    const double surge = learned.surge / measurements();
    noise =
        std::min(noise * (1 + rule.noise_per_surge * surge), std::max(noise, 0.9 / measurements()));
    const double earlier_noise = noise;
    const double earlier_share = noise_share();
    learn_noise(rule);
    if (kind_ == Sites::ridge) {
      return std::max({move_ridge_sites(rule), directions.learn(), learned.change,
                       std::abs(std::log(noise / earlier_noise))}) <= rule.tolerance;
    }
    move_shifted_sites(rule, surge);
    Sums total;
    for (const Sums& sums : run_sums_) total.add(sums);
    // Columns that are alike leave a large variance on each, although y is fitted closely.
    const double doubt = is_pooled() ? total.variance : std::min(total.variance, earlier_share);
    // The answer is only as close as the noise is low, and that may fall when all else is still.
    return total.change < rule.tolerance * doubt &&
           noise >= (1 - rule.noise_tolerance) * earlier_noise;
  }

  /// EP's estimate of log p(y), less that of white noise of energy 1. It finds the cavities and the
  /// posterior anew, and moves nothing.
  double evidence(Prior& prior, const StepRule& rule) {
    shrinkage_.resize(n_);
    observe(prior, rule, false);
    const double m = measurements();
    if (kind_ == Sites::ridge) set_covariance(sites_.variance);
    double surprise = stage_.log_determinant() + (m - stage_.a().rows()) * std::log(noise) +
                      residual_energy_ / noise - m * (1 - std::log(m));
    double sum = -prior.parameter_cost();
    for (std::size_t position = 0; position < run_sums_.size(); ++position) {
      const Observations seen = observations(position);
      const auto [first, count, band] = seen.run;
      const RunArray variance = seen.each_variance();
      const RunArray site = of_run(sites_.variance, seen.run);
      const RunArray gain = variance + (kind_ == Sites::ridge ? of_run(ridge_, seen.run) : site);
      RunArray pulls = RunArray::Zero(count);
      // The two means agree at a fixed point. Elsewhere, EP's formula would flatter.
      RunArray gaps = RunArray::Zero(count);
      for (Eigen::Index at = first; at < cavities_.mean.size(); at += n_) {
        const auto cavity = cavities_.mean.segment(at, count).array();
        const auto pull = cavity - sites_.mean.segment(at, count).array();
        pulls += pull.abs2();
        gaps += ((shrinkage_.segment(first, count) - 1) * cavity + variance / gain * pull).abs2();
      }
      sum += prior.log_likelihood(seen);
      pulls *= variance / (gain.square() * static_cast<double>(data_.y.cols()));
      surprise -= ((variance + site).log() + pulls).sum();
      const RunArray least =
          kind_ == Sites::ridge ? RunArray::Zero(count) : RunArray(site * variance / gain);
      surprise += (gaps / least.max(posterior_.variance.segment(first, count).array())).sum() /
                  static_cast<double>(data_.y.cols());
    }
    const double noise_prior = rule.noise_pseudo_count * (std::log(noise_share()) - noise_share());
    return sum - half_dimension() * surprise +
           (noise_prior - directions.cost()) * parts_of<Scalar> / 2;
  }

  /// The linear part of a step. It leaves A^H C^-1 (y - A r) as the cavities' means.
  void correlate(const StepRule& rule) {
    const Sensing<Scalar>& a = stage_.a();
    const Eigen::Index snapshots = data_.y.cols();
    set_covariance(sites_.variance);
    stage_.resolve(resolution_, simulated_, rule.solver);
    resolution_.freedom = std::max(resolution_.freedom + stage_.spare_rows() - repeated_rows, 0.0);

    sides_.setZero(a.rows(), snapshots + directions.images().cols());
    if (kind_ == Sites::ridge) {
      set_covariance(ridge_);
    } else {
      a.forward(Matrix<Scalar>::Map(sites_.mean.data(), n_, snapshots), sides_.leftCols(snapshots));
    }
    sides_.leftCols(snapshots) = data_.y - sides_.leftCols(snapshots);
    if (directions.count() > 0) sides_.rightCols(directions.images().cols()) = directions.images();
    stage_.solve(sides_, solved_, rule.solver);
    sides_ = solved_.leftCols(snapshots);
    if (directions.count() > 0) {
      const double used = noise * directions.fit(solved_, sides_) / static_cast<double>(snapshots);
      resolution_.freedom *= std::exp(-used / std::max(resolution_.freedom, 1e-9));
    }
    a.adjoint(sides_, Matrix<Scalar>::Map(cavities_.mean.data(), n_, snapshots));
    residual_energy_ = (noise * noise * sides_.squaredNorm() + data_.spare_energy) /
                       static_cast<double>(snapshots);
  }

  /// Calls `take` with draws of the error that a Gaussian prior of these variances would leave.
  void draw_errors(const Vector<double>& variances, int count, SolverLimits limits,
                   const std::function<void(Vector<Scalar>)>& take) {
    const Sensing<Scalar>& a = stage_.a();
    stage_.set_covariance(variances, noise);
    Random random(0, Purpose::other);
    Matrix<Scalar> seen(a.rows(), 1);
    Vector<Scalar> products(n_);
    for (int draw = 0; draw < count; ++draw) {
      const Vector<Scalar> drawn =
          random_signs<Scalar>(n_, 1, random).col(0).cwiseProduct(variances.cwiseSqrt());
      a.forward(drawn, seen);
      Matrix<Scalar> solved;
      stage_.solve(seen + std::sqrt(noise) * random_signs<Scalar>(a.rows(), 1, random), solved,
                   limits);
      a.adjoint(solved, products);
      take(drawn - products.cwiseProduct(variances));
    }
  }

  const Gaussians<Scalar>& sites() const { return sites_; }
  const Gaussians<Scalar>& cavities() const { return cavities_; }
  const Gaussians<Scalar>& posterior() const { return posterior_; }
  const Resolution& resolution() const { return resolution_; }
  /// Of a snapshot of y, less the linear fit, and the rows that this fit has not used up.
  double residual_energy() const { return residual_energy_; }
  double freedom() const { return resolution_.freedom; }
  double measurements() const { return stage_.a().rows() + stage_.spare_rows() - repeated_rows; }
  /// The share of a new y's energy that the linear fit would miss, by generalised cross-validation.
  double prediction_error() const {
    return residual_energy_ * std::pow(measurements() / std::max(freedom(), 1e-9), 2);
  }
  double noise_share() const { return noise * measurements(); }

  void transfer(Archive& archive) {
    archive(sites_, posterior_, noise);
    if (stage_.pooling() != Pooling::bands) return;
    for (Matrix<Scalar>* guess : {&solved_, &simulated_}) {
      Vector<Scalar> values = guess->reshaped();
      archive(values);
      // A guess for other rows is of no use.
      const Eigen::Index columns =
          values.size() % data_.y.rows() == 0 ? values.size() / data_.y.rows() : 0;
      *guess = values.head(columns * data_.y.rows()).reshaped(data_.y.rows(), columns);
    }
  }

  /// The variance of a measurement's noise.
  double noise = 0;
  double repeated_rows = 0;
  /// x has a further, white part of this variance, which counts as noise.
  double spread = 0;
  /// x also contains these.
  Directions<Scalar> directions;

 private:
  /// With fewer runs, starting threads costs more than it saves.
  static constexpr std::ptrdiff_t least_threaded_runs = 32;
  /// For each coefficient, the mean square of its snapshots.
  static RunArray mean_squares(const Vector<Scalar>& values, const Bands::Run& run, Index n) {
    RunArray sums = RunArray::Zero(run.count);
    for (Eigen::Index at = run.first; at < values.size(); at += n) {
      sums += values.segment(at, run.count).array().abs2();
    }
    return sums * (n / static_cast<double>(values.size()));
  }

  /// Sums over some coefficients, from one step.
  struct Sums {
    double size = 0;
    double variance = 0;
    double energy = 0;
    double change = 0;

    void add(const Sums& other) {
      size += other.size;
      variance += other.variance;
      energy += other.energy;
      change += other.change;
    }
  };

  double half_dimension() const {
    return static_cast<double>(data_.y.cols()) * parts_of<Scalar> / 2;
  }
  bool is_pooled() const { return kind_ == Sites::shifted && stage_.pooling() != Pooling::none; }
  Index pool_of(const Bands::Run& run) const {
    return stage_.pooling() == Pooling::bands ? run.band : 0;
  }
  /// A run's part of something that has a value for each pool.
  RunArray of_run(const Vector<double>& pooled, const Bands::Run& run) const {
    if (is_pooled()) return RunArray::Constant(run.count, pooled[pool_of(run)]);
    return pooled.segment(run.first, run.count);
  }

  /// Runs share no output, so threads change no result.
  template <class Work>
  void for_each_run(const Work& work) const {
    if (threads_ == 1) {
      for (std::size_t position = 0; position < run_sums_.size(); ++position) work(position);
      return;
    }
#pragma omp parallel for schedule(static) num_threads(threads_)
    for (std::size_t position = 0; position < run_sums_.size(); ++position) work(position);
  }

  void set_covariance(const Vector<double>& variances) {
    if (spread > 0) return stage_.set_covariance(variances.array() + spread, noise);
    stage_.set_covariance(variances, noise);
  }

  /// `calibrates` corrects the cavities' variances, for which the evidence has no term.
  void observe(Prior& prior, const StepRule& rule, bool calibrates) {
    correlate(rule);
    find_cavities(calibrates);
    if (calibrates) cavities_.variance *= rule.cavity_inflation;
    for_each_run([&](std::size_t position) { run_sums_[position] = denoise(prior, position); });
  }

  void find_cavities(bool calibrates) {
    cavities_.variance = resolution_.variances.array() + spread;
    const Vector<double> gains =
        (kind_ == Sites::ridge ? ridge_ : sites_.variance) + cavities_.variance;
    for_each_run([&](std::size_t position) {
      const Bands::Run& run = bands_.runs[position];
      const RunArray gain = of_run(gains, run);
      Sums& sums = run_sums_[position] = {.size = static_cast<double>(run.count)};
      for (Eigen::Index at = run.first; at < cavities_.mean.size(); at += n_) {
        auto mean = cavities_.mean.segment(at, run.count).array();
        if (is_pooled()) sums.energy += mean.abs2().sum() / static_cast<double>(data_.y.cols());
        mean = sites_.mean.segment(at, run.count).array() + gain * mean;
      }
    });
    if (is_pooled() && calibrates) {
      // A pool is large enough to check itself: A^H C^-1 (y - A r) has more energy than expected if
      // the sites or the cavities are wider than they seem. The cavities take their share of that.
      std::vector<Sums> sums(pools());
      for (std::size_t at = 0; at < run_sums_.size(); ++at) {
        sums[pool_of(bands_.runs[at])].add(run_sums_[at]);
      }
      for (Eigen::Index pool = 0; pool < pools(); ++pool) {
        const double surplus = sums[pool].energy / (sums[pool].size * resolution_.precisions[pool]);
        double& variance = cavities_.variance[pool];
        variance *= std::pow(std::max(surplus, 1e-3), variance / gains[pool]);
      }
    }
  }

  Observations observations(std::size_t position) const {
    const Bands::Run& run = bands_.runs[position];
    return {run, position, half_dimension(), mean_squares(cavities_.mean, run, n_),
            is_pooled() ? RunArray::Constant(1, cavities_.variance[pool_of(run)])
                        : of_run(cavities_.variance, run)};
  }

  Sums denoise(Prior& prior, std::size_t position) {
    const Observations seen = observations(position);
    const auto [first, count, band] = seen.run;
    const Denoised denoised = prior.denoise(seen);
    RunArray shrinkage = denoised.shrinkage;
    if (shrinkage_.size() > 0) shrinkage_.segment(first, count) = shrinkage;
    if (kind_ == Sites::ridge) {
      shrinkage = 1 / (1 + seen.variance / ridge_.segment(first, count).array());
    }
    Sums sums{static_cast<double>(count), denoised.variance.sum(),
              (denoised.shrinkage.square() * seen.energy).sum()};
    for (Eigen::Index at = first; at < cavities_.mean.size(); at += n_) {
      const auto mean = shrinkage * cavities_.mean.segment(at, count).array();
      auto kept = posterior_.mean.segment(at, count).array();
      sums.change += (mean - kept).abs2().sum() / static_cast<double>(data_.y.cols());
      kept = mean;
    }
    posterior_.variance.segment(first, count) = denoised.variance;
    return sums;
  }

  /// The variances of the sites that, times the cavities, have the posterior's variance, if they
  /// can.
  Vector<double> matched_variances(const StepRule& rule) const {
    Vector<double> variances = Vector<double>::Zero(pools());
    Vector<double> energies = variances;
    for (std::size_t at = 0; at < run_sums_.size(); ++at) {
      const auto [first, count, band] = bands_.runs[at];
      if (is_pooled()) {
        const double size = pools() == 1 ? n_ : bands_.sizes[band];
        variances[pool_of(bands_.runs[at])] += run_sums_[at].variance / size;
        energies[pool_of(bands_.runs[at])] += run_sums_[at].energy / size;
      } else if (kind_ == Sites::ridge) {
        energies.segment(first, count) = shrinkage_.segment(first, count).square() *
                                         mean_squares(cavities_.mean, bands_.runs[at], n_);
      } else {
        energies.segment(first, count) = mean_squares(posterior_.mean, bands_.runs[at], n_);
      }
    }
    if (!is_pooled()) variances = posterior_.variance;
    for (Eigen::Index i = 0; i < variances.size(); ++i) {
      // A posterior wider than its cavity asks for an infinite variance, and a few such sites make
      // the iteration diverge.
      const double widest = rule.widest_site * (variances[i] + energies[i]);
      const double share = variances[i] / cavities_.variance[i];
      variances[i] = share < 1 ? std::min(widest, variances[i] / (1 - share)) : widest;
    }
    return variances;
  }

  void move_shifted_sites(const StepRule& rule, double surge) {
    const double step = rule.mean_step / (1 + std::pow(surge / rule.surge_share, 2));
    const Vector<double> variances = matched_variances(rule);
    const Vector<double> leverages = variances.cwiseQuotient(cavities_.variance);
    for_each_run([&](std::size_t position) {
      const Bands::Run& run = bands_.runs[position];
      const RunArray leverage = of_run(leverages, run);
      for (Eigen::Index at = run.first; at < sites_.mean.size(); at += n_) {
        auto site = sites_.mean.segment(at, run.count).array();
        const auto mean = posterior_.mean.segment(at, run.count).array();
        site += step *
                (mean + leverage * (mean - cavities_.mean.segment(at, run.count).array()) - site);
      }
    });
    sites_.variance += rule.variance_step * (variances - sites_.variance);
  }

  /// Each site has its own step length, which shrinks when it turns round. Returns the largest gap
  /// between a log-variance and its goal.
  double move_ridge_sites(const StepRule& rule) {
    const Eigen::ArrayXd goals =
        cavities_.variance.array() * shrinkage_ / (1 - shrinkage_).max(1e-15);
    const Eigen::ArrayXd moves = (goals / ridge_.array()).log();
    step_lengths_ = (moves * last_moves_ < 0)
                        .select(0.6 * step_lengths_, 1.2 * step_lengths_)
                        .max(0.1)
                        .min(rule.variance_step);
    last_moves_ = moves;
    ridge_.array() *= (step_lengths_ * moves).exp();
    auto variances = sites_.variance.array();
    variances *= (step_lengths_ * (matched_variances(rule).array() / variances).log()).exp();
    return moves.abs().maxCoeff();
  }

  /// A damped form of MacKay's fixed-point rule.
  void learn_noise(const StepRule& rule) {
    if (rule.noise_rate == 0) return;
    const double m = measurements();
    const double ratio = (residual_energy_ / noise + rule.noise_pseudo_count) /
                         std::max(freedom() + rule.noise_pseudo_count * noise_share(), 1e-9);
    const double top = kind_ == Sites::ridge ? 2.7 : 10;
    const double share = noise_share() * std::pow(std::clamp(ratio, 1 / top, top), rule.noise_rate);
    // At least one measurement's worth of y is taken to be signal.
    noise = std::max(std::min(share, 1 - 1 / m), least_noise_share) / m;
  }

  LinearStage<Scalar>& stage_;
  const Bands& bands_;
  Sites kind_;
  int threads_;
  Index n_;
  ReducedData<Scalar> data_;

  Gaussians<Scalar> sites_;
  Gaussians<Scalar> cavities_;
  Gaussians<Scalar> posterior_;
  Resolution resolution_;
  double residual_energy_ = 0;
  std::vector<Sums> run_sums_;
  /// The stage's right-hand sides, and its solutions, from which the next solves start.
  Matrix<Scalar> sides_;
  Matrix<Scalar> solved_;
  Matrix<Scalar> simulated_;
  /// For ridge sites: their second variances, the prior's shrinkage, and each one's last move and
  /// step length.
  Vector<double> ridge_;
  Eigen::ArrayXd shrinkage_;
  Eigen::ArrayXd last_moves_;
  Eigen::ArrayXd step_lengths_;
};

}  // namespace djist::inference
