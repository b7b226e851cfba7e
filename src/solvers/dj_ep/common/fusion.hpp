#pragma once

#include <limits>
#include <numeric>
#include <utility>

#include "solvers/dj_ep/common/messages.hpp"
#include "solvers/dj_ep/common/survey.hpp"
#include "solvers/dj_ep/dj_ep.hpp"
#include "solvers/dj_ep/support/features.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// The root's work: it joins the sum of all sites to the common part's prior, learns that prior and
/// the noise, and decides what the next sweep carries and when to stop.
class Fusion {
 public:
  Fusion(const Layout& layout, const Settings& settings, const Parameters& parameters)
      : layout_(layout),
        parameters_(parameters),
        bands_(single_band(layout.n)),
        support_(layout.n, 0.5, true),
        sparse_(bands_, support_, parameters.slab),
        mixture_(Vector<double>::Ones(layout.n),
                 own_features(settings.basis, settings.image.value_or(ImageShape{1, layout.n}),
                              Vector<double>::Ones(layout.n), parameters.dense),
                 layout.model == SignalModel::jsm3 ? parameters.dense.informed_tail
                                                   : parameters.dense.lone_tail),
        dense_(layout.model == SignalModel::jsm3),
        gradient_(Reals::Zero(layout.reals())),
        last_change_(gradient_),
        calm_mean_(gradient_) {}

  /// The verdict before any evidence. `overlap` is the Probe's.
  Verdict begin(const Survey& network, double overlap) {
    const double n = layout_.n;
    nodes_ = network.nodes;
    rows_ = network.rows;
    overlap_ = overlap;
    wants_block_ =
        !layout_.has_private_part() && (overlap > 1 || 2 * network.coherent_nodes > nodes_);
    noise_ = layout_.parameters.first_noise;
    damping_ceiling_ = layout_.parameters.most_damping;
    last_cavity_noise_ = std::numeric_limits<double>::max();
    // Each prior starts with about as many non-zeros as its rows could recover.
    support_.rate = std::min(0.2 * rows_ / overlap_ / n, 0.5);
    sparse_.clear();
    mixture_.weights()[0] -= std::log(mixture_.variances().sum());
    private_rate_ = 0.15 * std::min(rows_ / nodes_ / n, 1.0);
    private_slab_ = (dense_ ? 2 : 0.2 / private_rate_) / n;
    return verdict(Reals::Zero(layout_.reals()), 1, overlap_ / n);
  }

  Verdict judge(const Evidence& evidence, const Belief& belief) {
    const CommonParameters& tuning = layout_.parameters;
    absorb(evidence, belief);
    const double variance = 1 / precision_;
    // Overlap widens the nodes' cavities, so that they are less surprised than they should be.
    double surprise = evidence.surprise / evidence.precision;
    surprise = std::max(surprise, std::min(1.0, surprise * overlap_));
    const double rounding = std::pow(belief.coarseness(), 2);
    const double noise =
        variance * surprise * (1 + tuning.rounding_share * rounding * (1 - 1 / nodes_));
    const Reals cavity = belief.mean + variance * gradient_;
    const Moments posterior = posterior_of(cavity, noise, belief);
    if (layout_.has_private_part()) learn_private_prior(evidence);
    // MacKay's update, at most threefold.
    noise_ *= std::pow(std::clamp(evidence.misfit / rows_, 1 / 3.0, 3.0), damping_);
    noise_ = std::max(noise_, exact_variance / 100);

    bool done = has_calmed(posterior, noise, belief);
    if (done && !wants_block_ && refinements_ < 3 &&
        rounding * posterior.variance * layout_.snapshots >
            tuning.negligible_error * posterior.mean.squaredNorm()) {
      ++refinements_;
      calm_sweeps_ = 0;
      done = false;
    }
    done = done || noise * layout_.n < exact_variance;

    // The nodes need the posterior variance as their own model would have it, without the surprise.
    const double slope = std::max(posterior.variance / (layout_.n * noise), 1e-3);
    Verdict result = verdict(posterior.mean,
                             belief.coarseness() * tuning.estimate_step *
                                 std::sqrt(noise * layout_.snapshots / layout_.parts),
                             overlap_ * variance * slope);
    const double count = posterior.probability.sum();
    // A block of all indices needs the sweeps only for each node's noise.
    const bool hurries = wants_block_ && layout_.n <= tuning.widest_block;
    if (done || ++sweeps_ >= tuning.most_sweeps / (hurries ? 25 : 1)) {
      // A noise above 1 is a fit that is worse than zero.
      result.phase =
          done && noise_ < 1.5 && !could_be_chance(posterior) ? Phase::converged : Phase::doubted;
      result.variance =
          dense_ ? slope * noise : noise * std::min(posterior.shrinkage / (count + 1e-9), 1.0);
      result.probability = posterior.probability;
      // Four deviations of a difference. A column has an energy of m on each node.
      result.resolution = 4 * std::sqrt(2 * (noise_ + variance * slope * layout_.n) *
                                        layout_.snapshots * nodes_ / rows_);
      if (wants_block_ && (hurries || count < tuning.widest_block)) ask_for_block(cavity, result);
    } else if (!dense_ && noise < tuning.fast_progress * last_cavity_noise_ &&
               count - posterior.probability.squaredNorm() < tuning.doubtful_share * count) {
      result.phase = Phase::support_only;
    }
    last_cavity_noise_ = noise;
    last_variance_ = posterior.variance * layout_.snapshots;
    return result;
  }

  /// The last verdict: the answer of a lone node that holds the network's block.
  template <class Scalar>
  Verdict judge(const Block<Scalar>& block, const Belief& belief, const Units& units,
                const Workspace<Scalar>& work) const {
    const Indices indices = Block<Scalar>::indices_of(belief);
    const Eigen::Index size = std::ssize(indices);
    const Eigen::Index rank = std::min(block.factor.rows(), size);
    // The other rows hold noise alone. Some hundreds of them say as much of its level as all do.
    const auto spare =
        static_cast<Eigen::Index>(std::clamp(rows_ - static_cast<double>(rank), 0.0, 256.0));
    Matrix<Scalar> rows = Matrix<Scalar>::Zero(rank + spare, block.factor.cols());
    rows.topRows(rank) = block.factor.topRows(rank);
    rows.bottomRightCorner(spare, layout_.snapshots)
        .setConstant(
            block.factor.bottomRows(block.factor.rows() - rank).norm() /
            std::sqrt(std::max(rows_ - static_cast<double>(rank), 1.0) * layout_.snapshots));
    const auto a = make_sensing<Scalar>(rows.leftCols(size));
    const Vector<double> log_units = units.log_columns(indices);
    Settings settings = work.settings;
    if (size < layout_.n) {
      settings.basis = Basis::identity;
      settings.image.reset();
    }
    const Estimate<Scalar> estimate =
        solve_alone<Scalar>(*a, rows.rightCols(layout_.snapshots).reshaped(), settings, parameters_,
                            Eigen::pow(2.0, (log_units.array() - log_units.maxCoeff()).max(-60)));

    // Rounding must not spoil the fit, however ill each coefficient is determined.
    Verdict result = verdict(belief.mean, 0.25 / std::max(a->column_norms().maxCoeff(), 1.0),
                             belief.variance.value());
    result.phase = estimate.unsure ? Phase::doubted : Phase::converged;
    result.dense = estimate.learned.contains("dense");
    result.probability.setZero(layout_.n);
    result.probability(indices) = estimate.probability;
    result.widths.setOnes(layout_.n);
    result.widths(indices) = estimate.deviation.cwiseAbs2() / result.variance;
    Matrix<Scalar> x = layout_.columns_of<Scalar>(belief.mean);
    x(indices, Eigen::indexing::all) = estimate.coefficients.reshaped(size, layout_.snapshots);
    result.mean = layout_.reals_of<Scalar>(x.reshaped());
    result.step = std::max(result.step, 0x1p-28 * (result.mean.norm() + belief.mean.norm()));
    return result;
  }

  /// To be called once the belief has taken the verdict.
  void follow(const Belief& belief) {
    const CommonParameters& tuning = layout_.parameters;
    gradient_ -= precision_ * belief.change;
    const double size = belief.change.norm();
    // Large steps that swing to and fro lower the ceiling on damping.
    const bool swings = belief.change.dot(last_change_) < -0.6 * size * last_change_.norm() &&
                        size * size > tuning.calm_movement * last_variance_;
    damping_ceiling_ =
        std::clamp((swings ? 0.7 : 1.05) * damping_ceiling_, least_damping, tuning.most_damping);
    last_change_ = belief.change;
  }

  void transfer(Archive& archive) {
    archive(support_.rate, sparse_, mixture_.weights(), dense_, nodes_, rows_, overlap_,
            wants_block_, precision_, gradient_, private_rate_, private_slab_, noise_, damping_,
            damping_ceiling_, last_change_, sweeps_, refinements_, last_cavity_noise_,
            last_variance_, calm_mean_, calm_noise_, calm_sweeps_);
  }

 private:
  /// A variance under which the signal counts as exact.
  static constexpr double exact_variance = 1e-12;
  static constexpr double least_damping = 0.02;

  struct Moments {
    Reals mean;
    Vector<double> probability;
    /// Sums over the coefficients.
    double variance = 0;
    double shrinkage = 0;
    double evidence = 0;
  };

  void absorb(const Evidence& evidence, const Belief& belief) {
    const double stable = layout_.parameters.most_gain * evidence.precision / evidence.curvature;
    damping_ = std::min({damping_ceiling_, stable, 1.3 * damping_});
    damping_ = sweeps_ == 0 ? 1 : std::max(damping_, least_damping);
    // The nodes damp their own sites by the rounded figure.
    const double taken = belief.damping.rounded(damping_);
    precision_ += taken * (evidence.precision - precision_);
    for (Index i = 0; i < layout_.n; ++i) {
      if (!belief.carries(i, layout_)) continue;
      layout_.at(gradient_, i) +=
          taken * (layout_.at(evidence.gradient, i) - layout_.at(gradient_, i));
    }
  }

  /// The prior learns from a sweep that carries all indices.
  Moments denoise(inference::Prior& prior, const Reals& cavity, double noise,
                  const Belief& belief) {
    const Vector<double> energies =
        cavity.reshaped(layout_.parts, layout_.n).colwise().squaredNorm() / layout_.snapshots;
    Moments all;
    for (int refits = belief.phase == Phase::all_indices ? 2 : 0; refits >= 0; --refits) {
      all = {Reals::Zero(layout_.reals()), Vector<double>::Zero(layout_.n)};
      for (std::size_t position = 0; position < bands_.runs.size(); ++position) {
        const auto [first, count, band] = bands_.runs[position];
        const inference::Observations seen{bands_.runs[position], position, layout_.parts / 2.0,
                                           energies.segment(first, count),
                                           inference::RunArray::Constant(1, noise)};
        const inference::Denoised denoised = prior.denoise(seen);
        if (refits > 0) continue;
        all.evidence += prior.log_likelihood(seen);
        for (Index j = 0, i = first; j < count; ++j, ++i) {
          if (!belief.carries(i, layout_)) continue;
          layout_.at(all.mean, i) = denoised.shrinkage[j] * layout_.at(cavity, i);
          all.probability[i] = &prior == &sparse_
                                   ? sparse_.probability()[i]
                                   : inference::chance_of_standing_out(
                                         denoised.shrinkage[j] * std::sqrt(energies[i]),
                                         denoised.variance[j], noise);
          all.variance += denoised.variance[j];
          all.shrinkage += denoised.shrinkage[j];
        }
      }
      if (refits > 0) prior.learn(noise_ / rows_);
    }
    all.evidence -= prior.parameter_cost();
    return all;
  }

  /// Under the likelier prior. The one in use gives way only to a clear lead.
  Moments posterior_of(const Reals& cavity, double noise, const Belief& belief) {
    if (layout_.model == SignalModel::jsm3) {
      Moments all = denoise(mixture_, cavity, noise, belief);
      all.probability.setOnes();
      return all;
    }
    Moments sparse = denoise(sparse_, cavity, noise, belief);
    if (belief.phase != Phase::all_indices) return sparse;
    Moments dense = denoise(mixture_, cavity, noise, belief);
    dense_ = dense.evidence > sparse.evidence + (dense_ ? -3 : 3);
    return dense_ ? dense : sparse;
  }

  /// By expectation maximisation, with pseudo-counts.
  void learn_private_prior(const Evidence& evidence) {
    // With more non-zeros than this, a private part would fit anything.
    const double most = 0.3 * std::min(rows_ / nodes_ / layout_.n, 1.0);
    private_rate_ = std::min((evidence.private_count + 1) / (nodes_ * layout_.n + 2), most);
    // Nor has it more energy than the whole signal. Without this bound, an error can feed itself.
    private_slab_ =
        std::min((evidence.private_energy + private_slab_) / (evidence.private_count + 1),
                 1 / (private_rate_ * layout_.n));
  }

  /// For two sweeps, or four with private parts, the estimate has stayed well within its variance.
  bool has_calmed(const Moments& posterior, double noise, const Belief& belief) {
    const CommonParameters& tuning = layout_.parameters;
    const double allowed = tuning.calm_movement * std::pow(belief.coarseness(), 2) *
                           posterior.variance * layout_.snapshots;
    if (noise < tuning.fast_progress * calm_noise_ || noise > 1.5 * calm_noise_ ||
        (posterior.mean - calm_mean_).squaredNorm() > allowed) {
      calm_mean_ = posterior.mean;
      calm_noise_ = noise;
      calm_sweeps_ = 0;
      return false;
    }
    calm_sweeps_ += damping_ / tuning.most_damping;
    return belief.phase == Phase::all_indices &&
           calm_sweeps_ >= (layout_.has_private_part() ? 3.96 : 1.98);
  }

  /// Where there are fewer independent rows than unknowns, any y has a fit with as many non-zeros.
  bool could_be_chance(const Moments& posterior) const {
    const double own = layout_.has_private_part() ? private_rate_ * layout_.n * nodes_ : 0;
    const double rows = rows_ / overlap_;
    if (dense_ && layout_.model != SignalModel::jsm3)
      return posterior.variance > parameters_.doubt.most_error_share;
    return rows < layout_.n + own && posterior.probability.sum() + own > 0.6 * rows;
  }

  /// On the indices that the sweeps have seen largest.
  void ask_for_block(const Reals& cavity, Verdict& verdict) const {
    Indices ranking(layout_.n);
    std::iota(ranking.begin(), ranking.end(), 0);
    std::ranges::stable_sort(ranking, {},
                             [&](Index i) { return -layout_.at(cavity, i).squaredNorm(); });
    ranking.resize(std::min(layout_.n, layout_.parameters.widest_block));
    verdict.phase = Phase::block;
    verdict.probability.setZero();
    verdict.probability(ranking).setOnes();
  }

  Verdict verdict(Reals mean, double step, double variance) const {
    return {.refinements = refinements_,
            .mean = std::move(mean),
            .step = step,
            .variance = variance,
            .noise = noise_,
            .damping = damping_,
            .private_rate = private_rate_,
            .private_slab = private_slab_,
            .dense = dense_};
  }

  Layout layout_;
  const Parameters& parameters_;
  Bands bands_;
  inference::UniformSupport support_;
  inference::SpikeAndSlab sparse_;
  inference::ScaleMixture mixture_;
  bool dense_;
  double nodes_ = 1;
  double rows_ = 0;
  double overlap_ = 1;
  bool wants_block_ = false;

  /// The sum of the damped sites.
  double precision_ = 0;
  Reals gradient_;
  double private_rate_ = 1;
  double private_slab_ = 1;
  double noise_ = 0;
  double damping_ = 1;
  double damping_ceiling_ = 1;
  Reals last_change_;

  std::int32_t sweeps_ = 0;
  std::int32_t refinements_ = 0;
  double last_cavity_noise_ = 0;
  double last_variance_ = 0;
  /// Where the present calm began, and how many undamped sweeps it is worth.
  Reals calm_mean_;
  double calm_noise_ = 0;
  double calm_sweeps_ = 0;
};

}  // namespace djist::ep
