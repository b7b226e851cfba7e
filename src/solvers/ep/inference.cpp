#include "solvers/ep/inference.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace djist::ep {
namespace {

/// Keeps the covariance well enough conditioned for double precision.
constexpr double least_noise_share = 1e-10;
/// With fewer runs, starting threads costs more than it saves.
constexpr std::ptrdiff_t least_threaded_runs = 32;

template <class Scalar>
int real_numbers(const Matrix<Scalar>& y) {
  return static_cast<int>(y.cols()) * (std::is_same_v<Scalar, Complex> ? 2 : 1);
}

}  // namespace

template <class Scalar>
void Inference<Scalar>::Sums::add(const Sums& other) {
  for (std::size_t j = 0; j < slab.counts.size(); ++j) {
    slab.counts[j] += other.slab.counts[j];
    slab.energies[j] += other.slab.energies[j];
  }
  size += other.size;
  variance += other.variance;
  energy += other.energy;
  mean_change += other.mean_change;
}

template <class Scalar>
Inference<Scalar>::Inference(LinearStage<Scalar>& stage, const Bands& bands, Matrix<Scalar> y,
                             double expected_count, const Tuning& tuning, int threads)
    : stage_(stage),
      bands_(bands),
      tuning_(tuning),
      threads_(std::ssize(bands.runs) >= least_threaded_runs ? threads : 1),
      y_(std::move(y)),
      m_(static_cast<double>(y_.rows())),
      n_(std::reduce(bands.sizes.begin(), bands.sizes.end())),
      posterior_(n_, static_cast<Index>(y_.cols())),
      evidence_(Vector<double>::Ones(n_)),
      run_sums_(bands.runs.size()),
      prior_(bands, expected_count, real_numbers(y_), tuning) {
  const Index pools = stage.pooling() == Pooling::bands ? bands.count() : 1;
  cavities_.mean.resize(n_ * y_.cols());
  cavities_.variance.resize(stage.pooling() == Pooling::none ? n_ : pools);
  restart(expected_count);
}

template <class Scalar>
void Inference<Scalar>::restart(double expected_count) {
  sites_.mean.setZero(cavities_.mean.size());
  sites_.variance.setConstant(cavities_.variance.size(), 1.0 / n_);
  prior_ = SpikeAndSlab(bands_, expected_count, real_numbers(y_), tuning_);
  noise_ = tuning_.initial_noise_share / m_;
}

template <class Scalar>
void Inference<Scalar>::start_warm(Matrix<Scalar> y, const VoteModel& votes, const Indicator& own) {
  y_ = std::move(y);
  restart(votes.count());
  posterior_.moments.mean.setZero();
  posterior_.moments.variance.setZero();
  posterior_.probability.setZero();
  if (stage_.pooling() != Pooling::none) return;
  for (const Bands::Run& run : bands_.runs) votes.odds(run, &sites_.variance[run.first]);
  for (Index i = 0; i < n_; ++i) {
    sites_.variance[i] = own[i] != 0 ? 1 : sites_.variance[i] / (1 + sites_.variance[i]);
  }
  sites_.variance /= sites_.variance.sum();
}

/// Where the run's first variance is.
template <class Scalar>
Index Inference<Scalar>::pool_of(const Bands::Run& run) const {
  if (stage_.pooling() == Pooling::none) return run.first;
  return stage_.pooling() == Pooling::bands ? run.band : 0;
}

/// Runs share no output, so threads change no result.
template <class Scalar>
template <class Work>
void Inference<Scalar>::for_each_run(const Work& work) const {
  const std::ptrdiff_t runs = std::ssize(bands_.runs);
  if (threads_ == 1) {
    for (std::ptrdiff_t at = 0; at < runs; ++at) work(at, bands_.runs[at]);
    return;
  }
#pragma omp parallel for schedule(static) num_threads(threads_)
  for (std::ptrdiff_t at = 0; at < runs; ++at) work(at, bands_.runs[at]);
}

template <class Scalar>
bool Inference<Scalar>::step(const VoteModel& votes, Phase phase) {
  const Residual residual = stage_.find_cavities(y_, sites_, noise_, cavities_);
  cavities_.variance *= tuning_.cavity_inflation;
  // With as many measurements as a pooled stage has, Student's tails are Gauss's.
  const bool few = stage_.pooling() == Pooling::none;
  const double freedom = phase == Phase::refine && few ? std::max(m_ - votes.count(), 2.0) : 0;
  const double earlier_count = std::max(posterior_.probability.sum(), votes.count());
  for_each_run([&](std::ptrdiff_t at, const Bands::Run& run) {
    run_sums_[at] = denoise(run, votes, freedom);
  });
  Sums total;
  std::vector<Sums> band_sums(bands_.count());
  for (std::size_t at = 0; at < run_sums_.size(); ++at) {
    total.add(run_sums_[at]);
    band_sums[bands_.runs[at].band].add(run_sums_[at]);
  }

  const double count = std::reduce(total.slab.counts.begin(), total.slab.counts.end());
  const double surge = std::max(count - earlier_count, 0.0) / m_;
  move_sites(tuning_.mean_step / (1 + std::pow(surge / tuning_.surge_share, 2)));
  noise_ = std::min(noise_ * (1 + tuning_.noise_per_surge * surge), 0.9 / m_);
  for (Index band = 0; band < bands_.count(); ++band) {
    prior_.learn(band, band_sums[band].slab, noise_);
  }

  // Columns that are alike leave a large variance on each, although y is fitted closely.
  const double still =
      tuning_.tolerance * (few ? std::min(total.variance, noise_share()) : total.variance);
  const double earlier_noise = noise_;
  learn_noise(residual, phase);
  // The answer is only as close as the noise is low, and that may be falling when all else is
  // still.
  const bool noise_falls =
      phase == Phase::refine && noise_ < (1 - tuning_.noise_tolerance) * earlier_noise;
  return total.mean_change < still && !noise_falls;
}

template <class Scalar>
auto Inference<Scalar>::denoise(const Bands::Run& run, const VoteModel& votes, double freedom)
    -> Sums {
  using Scratch = Eigen::Array<double, Eigen::Dynamic, 1, 0, Bands::longest_run>;
  const auto [first, count, band] = run;
  const auto snapshots = static_cast<double>(y_.cols());
  Scratch energy = Scratch::Zero(count);
  for (Eigen::Index at = first; at < cavities_.mean.size(); at += n_) {
    energy += cavities_.mean.segment(at, count).array().abs2() * (1 / snapshots);
  }
  Scratch odds(count);
  votes.odds(run, odds.data());
  Scratch shrinkage(count);
  kernels::SlabMixture slab = prior_.slab(band);
  slab.freedom = freedom;

  Sums sums;
  sums.slab = kernels::denoise(
      slab, {static_cast<std::size_t>(count), energy.data(), &cavities_.variance[pool_of(run)],
             stage_.pooling() != Pooling::none, odds.data(), &posterior_.probability[first],
             &evidence_[first], shrinkage.data(), &posterior_.moments.variance[first]});
  for (Eigen::Index at = first; at < cavities_.mean.size(); at += n_) {
    const auto mean = shrinkage * cavities_.mean.segment(at, count).array();
    auto kept_mean = posterior_.moments.mean.segment(at, count).array();
    sums.mean_change += (mean - kept_mean).abs2().sum() / snapshots;
    kept_mean = mean;
  }
  sums.size = count;
  sums.variance = posterior_.moments.variance.segment(first, count).sum();
  sums.energy = (shrinkage.square() * energy).sum();
  return sums;
}

/// The variances of the sites that, times the cavities, have the posterior's variance, if they can.
template <class Scalar>
Vector<double> Inference<Scalar>::matched_site_variances() const {
  const auto matched = [this](double posterior, double energy, double cavity) {
    // A posterior wider than its cavity asks for an infinite variance, and a few such sites make
    // the iteration diverge.
    const double widest = tuning_.widest_site * (posterior + energy);
    return posterior < cavity ? std::min(widest, posterior * cavity / (cavity - posterior))
                              : widest;
  };
  Vector<double> variances(sites_.variance.size());
  if (stage_.pooling() == Pooling::none) {
    const auto means = Matrix<Scalar>::Map(posterior_.moments.mean.data(), n_, y_.cols());
    for (Index i = 0; i < n_; ++i) {
      variances[i] = matched(posterior_.moments.variance[i], means.row(i).cwiseAbs2().mean(),
                             cavities_.variance[i]);
    }
    return variances;
  }
  std::vector<Sums> pools(variances.size());
  for (std::size_t at = 0; at < run_sums_.size(); ++at) {
    pools[pool_of(bands_.runs[at])].add(run_sums_[at]);
  }
  for (Index at = 0; at < variances.size(); ++at) {
    const Sums& pool = pools[at];
    variances[at] =
        matched(pool.variance / pool.size, pool.energy / pool.size, cavities_.variance[at]);
  }
  return variances;
}

template <class Scalar>
void Inference<Scalar>::move_sites(double mean_step) {
  const Vector<double> variances = matched_site_variances();
  const Vector<double> leverage = variances.cwiseQuotient(cavities_.variance);
  for_each_run([&](std::ptrdiff_t, const Bands::Run& run) {
    for (Eigen::Index at = run.first; at < sites_.mean.size(); at += n_) {
      auto site = sites_.mean.segment(at, run.count).array();
      const auto mean = posterior_.moments.mean.segment(at, run.count).array();
      const auto pull = mean - cavities_.mean.segment(at, run.count).array();
      if (stage_.pooling() == Pooling::none) {
        site += mean_step * (mean + leverage.segment(run.first, run.count).array() * pull - site);
      } else {
        site += mean_step * (mean + leverage[pool_of(run)] * pull - site);
      }
    }
  });
  sites_.variance += tuning_.variance_step * (variances - sites_.variance);
}

/// A damped form of MacKay's fixed-point rule.
template <class Scalar>
void Inference<Scalar>::learn_noise(const Residual& residual, Phase phase) {
  const bool refining = phase == Phase::refine;
  const double ratio = (residual.energy / noise_ + (refining ? tuning_.noise_pseudo_count : 0)) /
                       std::max(residual.freedom, 1e-9);
  const double rate = refining ? tuning_.refine_noise_rate : tuning_.search_noise_rate;
  const double share = noise_share() * std::pow(std::clamp(ratio, 0.1, 10.0), rate);
  // At least one measurement's worth of y is taken to be signal.
  noise_ = std::max(std::min(share, 1 - 1 / m_), least_noise_share) / m_;
}

template class Inference<double>;
template class Inference<Complex>;

}  // namespace djist::ep
