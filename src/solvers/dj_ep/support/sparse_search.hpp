#pragma once

#include <limits>
#include <utility>

#include "solvers/dj_ep/support/announcer.hpp"
#include "solvers/dj_ep/support/answer.hpp"
#include "solvers/dj_ep/support/exact_fit.hpp"
#include "solvers/dj_ep/support/old_formats.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// A node's search for an exactly sparse signal: expectation propagation on its own data, with its
/// neighbours' announced supports as the prior.
template <class Scalar>
class SparseSearch {
 public:
  /// `work` must outlive it.
  explicit SparseSearch(Workspace<Scalar>& work)
      : work_(work), neighbourhood_(work.a.cols(), work.place.degree, false) {
    restart_exact_fit();
    use_stage(work.plan.stage);
  }

  /// One round. It appends what it would announce to `switches`.
  Status advance(Indices& switches) {
    // With y = 0 the answer is zero, and there is nothing to tell.
    if (work_.problem.y.isZero(0)) return Status::settled;
    if (answer_.exact) {
      if (!attempts_.settled()) adopt(exact_fit_among_votes(), switches);
      attempts_.settle();
    }
    if (attempts_.settled()) return Status::settled;

    const std::int64_t earlier_steps = work_.steps;
    on_->votes.read();
    if (std::exchange(is_new_, false) && attempts_.tracks()) {
      // What is announced stands unless the refined answer contradicts it.
      iterate();
      attempts_.refine();
    }
    iterate();
    if (work_.steps == earlier_steps) return Status::exhausted;
    if (stage() != LinearStageKind::exact && !diverged_ && has_diverged()) {
      diverged_ = !fall_back();
      if (diverged_) use_stage(stage());
      return Status::working;
    }

    const Pace pace = this->pace();
    attempts_.note_noise(noise_share(), work_.parameters.doubt);
    if (pace.answer_memory > 0) {
      answer_.follow(on_->propagation.posterior(), on_->prior.probability(),
                     converged_ ? 0 : pace.answer_memory);
    } else {
      answer_ = {};
    }
    if (adopt(exact_fit(), switches)) return Status::settled;
    on_->announcer.announce(on_->prior.likelihood_ratio(), on_->votes, attempts_,
                            pace.least_news_share, switches);
    if (attempts_.end_round(converged_, !switches.empty(), diagnosis(), pace)) {
      on_->votes.restart();
      start_inference();
    }
    if (!attempts_.settled()) return Status::working;
    const bool failed =
        work_.plan.falls_back && (!converged_ || diagnosis().has_failed(probability()));
    return failed && fall_back() ? Status::working : Status::settled;
  }

  void receive(int slot, const Indices& switches) {
    neighbourhood_.apply(slot, switches);
    attempts_.wake();
  }

  void drop_neighbour(int slot) {
    neighbourhood_.drop(slot);
    attempts_.wake();
  }

  void readmit_neighbour() { neighbourhood_.readmit(); }

  /// Begins on a new y. The announced supports stand, and so does the trust in them.
  void warm_start() {
    inference::Propagation<Scalar>& propagation = on_->propagation;
    on_->votes.read();
    const bool confirmed = diagnosis().is_agreed() && !diagnosis().is_unconfirmed();
    const double tracked = work_.parameters.tracking_noise_factor * propagation.noise_share();
    propagation.pose(work_.unit_y());
    on_->prior.clear();
    start_inference();
    if (confirmed) propagation.noise *= std::min(tracked / propagation.noise_share(), 1.0);
    if (stage() == LinearStageKind::exact) {
      Vector<double> variances = 1 - 1 / (1 + on_->votes.all_odds());
      variances(indices_of(neighbourhood_.own())).setOnes();
      propagation.restart(variances / variances.sum(), propagation.noise);
    }
    restart_exact_fit();
    attempts_ = Attempts(confirmed ? std::optional(tracked) : std::nullopt);
    answer_ = {};
    is_new_ = true;
    converged_ = false;
  }

  /// Starts again, with all its attempts.
  void forget() { use_stage(stage()); }

  /// Starts again on the exact stage, if the plan has that in reserve.
  bool fall_back() {
    if (!work_.plan.falls_back || stage() == LinearStageKind::exact) return false;
    use_stage(LinearStageKind::exact);
    return true;
  }

  const Neighbourhood& neighbourhood() const { return neighbourhood_; }
  LinearStageKind stage() const { return on_->kind; }

  const Vector<double>& probability() const {
    return answer_.held ? answer_.held->probability : on_->prior.probability();
  }

  bool is_exact() const { return answer_.exact; }

  bool is_unsure() const {
    if (answer_.exact || work_.unit() == 0) return false;
    // Samples that made a pooled stage diverge can be fitted closely by a wrong signal.
    if (diverged_ && work_.a.row_energy() > 0) return true;
    // Without noise, the matrix-free stage is still adding digits when its rounds are up.
    const bool steady = converged_ || (stage() == LinearStageKind::matrix_free && !diverged_ &&
                                       noise_share() < 1e-6);
    return !steady || diagnosis().has_failed(probability()) ||
           diagnosis().leaves_much_unexplained() || misses_y();
  }

  double noise_share() const { return answer_.exact ? 0 : on_->propagation.noise_share(); }

  /// log p(y), as Propagation::evidence() gives it.
  double evidence() {
    if (misses_y()) return -std::numeric_limits<double>::infinity();
    // On copies, so that asking changes nothing.
    inference::Propagation<Scalar> propagation = on_->propagation;
    inference::SpikeAndSlab prior = on_->prior;
    on_->votes.read();
    propagation.repeated_rows = work_.repeated_rows();
    return propagation.evidence(prior, pace().rule);
  }

  Estimate<Scalar> estimate() const {
    const double unit = work_.unit();
    const bool exact = answer_.exact || unit == 0;
    Estimate<Scalar> estimate;
    estimate.coefficients = moments().mean * unit;
    estimate.deviation = moments().variance.cwiseSqrt() * unit;
    estimate.probability = probability();
    if (unit > 0 && (exact || stage() != LinearStageKind::exact)) defer_where_blind(estimate);
    for (const double chance : estimate.probability)
      estimate.support.push_back(chance > 0.5 ? 1 : 0);
    estimate.unsure = is_unsure();
    estimate.linear_stage = stage();
    estimate.plan = work_.plan.decisions;
    if (stage() != work_.plan.stage) {
      estimate.plan["linear_stage"] = {name_of(stage()),
                                       "the signal proved too hard for one variance"};
    }
    estimate.learned = {{"sparsity", estimate.probability.sum()},
                        {"noise_share", exact ? 0 : noise_share()},
                        {"exact_fit", exact ? 1 : 0},
                        {"agreement", on_->votes.agreement()},
                        // Release 1's summaries have this field.
                        {"bunching", 0},
                        {"restarts", attempts_.restarts() + (diverged_ ? 1 : 0)},
                        {"converged", converged_ ? 1 : 0}};
    return estimate;
  }

  void transfer(Archive& archive) {
    archive(neighbourhood_);
    if (archive.format() < 3) {
      OldSearch<Scalar> old(archive, work_);
      answer_ = std::move(old.answer);
      answer_.total_weight = 0;
      on_->votes.read();
      on_->votes.learn(probability());
      if (old.settled) {
        on_->propagation.noise = old.noise;
        attempts_.settle();
      }
      work_.steps = old.steps;
      converged_ = old.converged;
      return;
    }
    LinearStageKind kind = stage();
    archive(kind);
    if (kind != stage()) use_stage(kind);
    archive(on_->votes, on_->prior, on_->propagation, on_->announcer, exact_searches_,
            replacements_, attempts_, answer_, is_new_, converged_, diverged_);
  }

 private:
  /// All that depends on the linear stage.
  struct OnStage {
    OnStage(Workspace<Scalar>& work, LinearStageKind stage, Neighbourhood& neighbourhood)
        : kind(stage),
          bands(work.bands(kind)),
          votes(work.a.rows(), bands, neighbourhood, work.parameters.votes),
          prior(bands, votes, work.parameters.slab),
          propagation(work.stage(kind), bands, inference::Sites::shifted, work.settings.threads),
          announcer(work.a.rows(), bands, neighbourhood, work.parameters.announcer) {}

    LinearStageKind kind;
    const Bands& bands;
    VoteModel votes;
    inference::SpikeAndSlab prior;
    inference::Propagation<Scalar> propagation;
    Announcer announcer;
  };

  Pace pace() const {
    const Parameters& all = work_.parameters;
    if (stage() == LinearStageKind::exact) return all.exact;
    Pace pace = stage() == LinearStageKind::spectral ? all.spectral : all.matrix_free;
    // At such sizes steps cost next to nothing, and more of them between exchanges save bits.
    if (work_.plan.falls_back) pace.steps_per_round = all.exact.steps_per_round;
    return diverged_ ? pace.cautious() : pace;
  }

  Diagnosis diagnosis() const {
    return {static_cast<double>(work_.a.rows()), on_->propagation.noise_share(), on_->votes,
            neighbourhood_, work_.parameters};
  }

  const inference::Gaussians<Scalar>& moments() const {
    return answer_.held ? answer_.held->moments : on_->propagation.posterior();
  }

  void use_stage(LinearStageKind kind) {
    on_.emplace(work_, kind, neighbourhood_).propagation.pose(work_.unit_y());
    start_inference();
    attempts_ = Attempts();
    answer_ = {};
    converged_ = false;
  }

  void start_inference() {
    on_->prior.restart(1 / on_->votes.count());
    on_->propagation.restart(
        Vector<double>::Constant(on_->propagation.pools(), 1.0 / work_.a.cols()),
        inference::initial_noise_share / work_.a.rows());
    on_->announcer.restart();
  }

  void iterate() {
    const Pace pace = this->pace();
    inference::StepRule rule = pace.rule;
    if (!attempts_.refines()) {
      rule.noise_rate = pace.search_noise_rate;
      rule.noise_pseudo_count = 0;
      rule.noise_tolerance = 1;
    }
    // With as many measurements as a pooled stage has, Student's tails are Gauss's.
    const bool has_tails = attempts_.refines() && stage() == LinearStageKind::exact;
    // A node that tracks needs little from its neighbours, so it works longer between exchanges.
    for (int i = 0; i < pace.steps_per_round * (attempts_.tracks() ? 2 : 1); ++i) {
      if (!work_.take_step()) return;
      on_->prior.set_freedom(has_tails ? std::max(work_.a.rows() - on_->votes.count(), 2.0) : 0);
      converged_ = on_->propagation.step(on_->prior, rule);
      if (converged_) return;
    }
  }

  /// Unit columns explain a unit y with an energy near 1.
  bool has_diverged() const {
    return !(on_->propagation.posterior().mean.squaredNorm() < 10.0 * work_.settings.snapshots);
  }

  /// Each of many like columns can leave y to the others, so that the posterior fits none of it.
  bool misses_y() const {
    return work_.plan.coherent && (work_.unit_y() - work_.image_of(moments().mean)).squaredNorm() /
                                          work_.settings.snapshots >
                                      2 * noise_share() + work_.parameters.doubt.unexplained_share;
  }

  void restart_exact_fit() {
    exact_searches_ = replacements_ = 0;
    exact_search_.reset();
    if (work_.plan.search_effort > 0 && ExactFitSearch<Scalar>::suits(work_.problem)) {
      exact_search_.emplace(work_.problem);
    }
  }

  /// Once the neighbourhood agrees, the likeliest columns hold the support, unless there is noise
  /// and no fit to be found.
  std::optional<ExactFit<Scalar>> exact_fit() {
    if (!exact_search_ || stage() != LinearStageKind::exact) return std::nullopt;
    const double factor = work_.parameters.search_factor;
    const double scale =
        diagnosis().is_agreed() ? 1 / factor : (attempts_.restarts() > 0 ? factor : 1);
    const auto swaps = static_cast<int>(scale * work_.plan.search_effort * work_.a.rows());
    return exact_search_->search(on_->votes.all_odds() * on_->prior.likelihood_ratio().array(),
                                 swaps, ++exact_searches_);
  }

  /// The columns of a structured matrix, such as one of signs, depend on each other by chance, and
  /// then a wrong support fits too. So if most neighbours hold an index that the node lacks, it
  /// tries theirs, and prefers a fit that they share more of.
  std::optional<ExactFit<Scalar>> exact_fit_among_votes() {
    constexpr std::int32_t most_replacements = 2;
    if (!exact_search_ || replacements_ >= most_replacements) return std::nullopt;
    const Indicator& own = neighbourhood_.own();
    Vector<double> odds(neighbourhood_.n());
    bool lacks_one = false;
    for (Index i = 0; i < neighbourhood_.n(); ++i) {
      const double votes = neighbourhood_.votes(i);
      lacks_one = lacks_one || (own[i] == 0 && 2 * votes >= neighbourhood_.live_degree());
      odds[i] = 10 * votes * votes + own[i];
    }
    auto fit = lacks_one ? exact_search_->search(odds, work_.a.rows(), 0) : std::nullopt;
    if (!fit) return std::nullopt;
    Indicator support(own.size());
    for (const Index i : fit->support) support[i] = 1;
    if (neighbourhood_.agreement(support) <= neighbourhood_.agreement(own)) return std::nullopt;
    ++replacements_;
    return fit;
  }

  /// With an exact fit, the node announces just that support and infers no more.
  bool adopt(const std::optional<ExactFit<Scalar>>& fit, Indices& switches) {
    if (!fit) return false;
    Vector<double> held = Vector<double>::Zero(neighbourhood_.n());
    held(fit->support).setOnes();
    answer_ = {Posterior<Scalar>{{fit->coefficients, fit->error * fit->error * held}, held}, 0,
               true};
    announce_only(fit->support, neighbourhood_, switches);
    attempts_.settle();
    converged_ = true;
    return true;
  }

  /// Neither an exact fit nor a pooled variance tells of an index whose column is zero. The
  /// neighbours decide on it, and its coefficient could be as large as any other.
  void defer_where_blind(Estimate<Scalar>& estimate) const {
    if (work_.a.row_energy() > 0) return;
    const Vector<double> norms = work_.a.column_norms();
    const double typical_energy =
        estimate.coefficients.squaredNorm() /
        (work_.settings.snapshots * std::max(estimate.probability.sum(), 1.0));
    for (Index i = 0; i < norms.size(); ++i) {
      if (norms[i] > 0) continue;
      estimate.probability[i] =
          (neighbourhood_.votes(i) + 0.1) / (neighbourhood_.live_degree() + 1);
      estimate.deviation[i] = std::sqrt(estimate.probability[i] * typical_energy);
    }
  }

  Workspace<Scalar>& work_;
  Neighbourhood neighbourhood_;
  std::optional<OnStage> on_;
  std::optional<ExactFitSearch<Scalar>> exact_search_;
  std::uint32_t exact_searches_ = 0;
  std::int32_t replacements_ = 0;
  Attempts attempts_;
  Answer<Scalar> answer_;
  bool is_new_ = true;
  bool converged_ = false;
  bool diverged_ = false;
};

}  // namespace djist::ep
