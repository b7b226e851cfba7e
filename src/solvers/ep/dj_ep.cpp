// DJ-EP: each node runs expectation propagation on its own data, with its neighbours' announced
// supports as the prior. docs/dj-ep.md explains the method.

#include "solvers/ep/dj_ep.hpp"

#include <cmath>
#include <optional>
#include <utility>

#include "operators/linear_algebra.hpp"
#include "solvers/ep/announcer.hpp"
#include "solvers/ep/diagnosis.hpp"
#include "solvers/ep/exact_fit.hpp"
#include "solvers/ep/format_1.hpp"
#include "solvers/ep/inference.hpp"

namespace djist::ep {
namespace {

constexpr double default_search_effort = 3;

template <class Scalar>
class DjEp final : public Solver<Scalar> {
 public:
  DjEp(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings, const std::function<void(Tuning&)>& adjust)
      : problem_(problem),
        m_(problem.a->rows()),
        n_(problem.a->cols()),
        snapshots_(settings.snapshots),
        max_steps_(settings.max_steps),
        kind_(choose_linear_stage(*problem.a, place, settings)),
        tuning_(kind_ == LinearStageKind::exact ? Tuning() : Tuning::for_shared_variances()),
        bands_(kind_ == LinearStageKind::exact ? single_band(n_) : bands_of(settings.basis, settings.image.value_or(ImageShape{1, n_}))),
        neighbourhood_(n_, place.degree, false),
        votes_((adjust ? adjust(tuning_) : void(), m_), bands_, neighbourhood_, tuning_),
        stage_(make_stage(settings.threads)),
        inference_(*stage_, bands_, problem.y.reshaped(m_, snapshots_) / (unit() > 0 ? unit() : 1), votes_.count(), tuning_, settings.threads),
        announcer_(m_, bands_, neighbourhood_, tuning_),
        // With y = 0 the answer is zero, and there is nothing to tell.
        exact_(problem.y.squaredNorm() == 0),
        settled_(exact_) {
    if (tuning_.answer_memory + tuning_.lost_memory > 0) average_.emplace(n_, snapshots_);
    const double effort = settings.parameter("search-effort").value_or(default_search_effort);
    if (effort > 0 && snapshots_ == 1 && kind_ == LinearStageKind::exact && ExactFitSearch<Scalar>::suits(problem)) {
      search_.emplace(problem);
      swaps_ = static_cast<int>(effort) * m_;
      odds_.resize(n_);
    }
  }

  Protocol protocol() const override { return {.n = n_}; }

  Status advance(Outbox& outbox) override {
    Indices& switches = outbox.to_all.indices;
    if (std::exchange(has_heard_, false) && exact_) reconsider_exact_fit(switches);
    if (settled_) return Status::settled;
    if (steps_ >= max_steps_) return Status::exhausted;
    ++rounds_;
    ++attempt_rounds_;
    infer();
    if (find_exact_fit(switches)) return Status::settled;
    // A node that is lost for good would only talk noise.
    if (attempt_rounds_ < tuning_.last_attempt_rounds || !diagnosis().is_lost()) {
      announcer_.announce(inference_.evidence(), votes_, cautious_ ? -tuning_.refine_offset : offset(),
                          switches);
    }

    quiet_rounds_ = switches.empty() ? quiet_rounds_ + 1 : 0;
    settled_ = switches.empty() && (converged_ || quiet_rounds_ >= tuning_.patience_rounds);
    choose_phase();
    return settled_ ? Status::settled : Status::working;
  }

  void receive(int slot, const Message& message) override {
    neighbourhood_.apply(slot, message.indices);
    has_heard_ = true;
    wake();
  }

  void drop_neighbour(int slot) override {
    neighbourhood_.drop(slot);
    wake();
  }

  std::int64_t steps() const override { return steps_; }
  const Neighbourhood* neighbourhood() const override { return &neighbourhood_; }

  Snapshot snapshot(bool detailed) const override {
    Snapshot snapshot;
    snapshot.support_size = static_cast<Index>((answer().probability.array() > 0.5).count());
    if (detailed) {
      Matrix<Scalar> fitted(m_, snapshots_);
      problem_.a->forward(Matrix<Scalar>::Map(answer().moments.mean.data(), n_, snapshots_), fitted);
      snapshot.residual_norm = unit() * (inference_.y() - fitted).norm();
    }
    return snapshot;
  }

  void transfer(Archive& archive) override {
    if (archive.format() == 1) return restore_format_1(archive);
    bool averaged = average_.has_value();
    archive(averaged);
    averaged ? archive(*average_) : average_.reset();
    archive(neighbourhood_, votes_, inference_, announcer_, total_credit_, steps_, rounds_,
            attempt_rounds_, restarts_, rethinks_, quiet_rounds_, converged_, cautious_, has_heard_,
            exact_, settled_);
  }

  Estimate<Scalar> estimate() const override {
    const double unit = this->unit();
    Estimate<Scalar> estimate;
    estimate.coefficients = answer().moments.mean * unit;
    estimate.deviation = answer().moments.variance.cwiseSqrt() * unit;
    estimate.probability = answer().probability;
    if (exact_ && unit > 0) defer_on_unmeasured_indices(estimate);
    for (const double probability : estimate.probability) {
      estimate.support.push_back(probability > 0.5 ? 1 : 0);
    }
    estimate.unsure = !exact_ && (!converged_ || diagnosis().is_unsure());
    estimate.learned = {{"sparsity", estimate.probability.sum()},
                        {"noise_share", exact_ ? 0 : inference_.noise_share()},
                        {"exact_fit", exact_ ? 1 : 0},
                        {"agreement", votes_.agreement()},
                        {"bunching", 0},
                        {"restarts", restarts_ + rethinks_},
                        {"converged", converged_ ? 1 : 0}};
    estimate.linear_stage = kind_;
    return estimate;
  }

 private:
  double unit() const { return problem_.y.norm() / std::sqrt(snapshots_); }
  const Posterior<Scalar>& answer() const { return average_ ? *average_ : inference_.posterior(); }

  std::unique_ptr<LinearStage<Scalar>> make_stage(int threads) {
    const Sensing<Scalar>& a = *problem_.a;
    if (kind_ == LinearStageKind::matrix_free) return matrix_free_stage(a, bands_);
    if (kind_ == LinearStageKind::spectral) return spectral_stage(a, threads);
    if (a.block_columns() == n_ && !a.is_dense()) stored_ = make_sensing(dense_copy(a));
    return exact_stage(stored_ ? *stored_ : a, threads);
  }

  void restore_format_1(Archive& archive) {
    Format1State<Scalar> state(n_);
    archive(neighbourhood_, state);
    average_.reset();
    inference_.set_posterior(std::move(state.answer));
    steps_ = state.steps;
    converged_ = state.converged;
    exact_ = state.exact;
    settled_ = state.settled;
  }

  void wake() {
    settled_ = exact_;
    quiet_rounds_ = 0;
  }

  double offset() const {
    return cautious_ ? 0 : std::min(tuning_.offset_per_restart * restarts_, tuning_.most_offset);
  }

  /// Boldness finds the support and caution cleans it, so no node ends without both.
  void choose_phase() {
    const bool attempt_over = settled_ || attempt_rounds_ >= tuning_.rounds_per_attempt;
    const bool stuck = attempt_over && (diagnosis().is_lost() || diagnosis().is_unconfirmed());
    const bool agreed =
        attempt_rounds_ >= tuning_.least_search_rounds && votes_.agreement() > tuning_.refine_agreement;
    if (stuck && restarts_ < tuning_.most_restarts && neighbourhood_.live_degree() > 0) {
      ++restarts_;
      start_again();
    } else if (attempt_over && cautious_ && rethinks_ < tuning_.most_outvoted_restarts && diagnosis().is_outvoted()) {
      ++rethinks_;
      start_again();
    } else if (!cautious_ && (settled_ || agreed)) {
      cautious_ = true;
      wake();
    }
  }

  void start_again() {
    attempt_rounds_ = 1;
    cautious_ = false;
    votes_.restart();
    inference_.restart(votes_.count());
    announcer_.restart();
    wake();
  }

  void infer() {
    votes_.read(offset());
    converged_ = false;
    for (int i = 0; i < tuning_.steps_per_round && !converged_ && steps_ < max_steps_; ++i, ++steps_) {
      converged_ = inference_.step(votes_, cautious_ ? Phase::refine : Phase::search);
      votes_.learn(inference_.posterior().probability);
    }
    update_answer();
  }

  /// An iteration that wanders is better judged by its average, and its wandering is uncertainty.
  void update_answer() {
    if (!average_) return;
    const Posterior<Scalar>& latest = inference_.posterior();
    const double memory = diagnosis().is_lost() ? tuning_.lost_memory : converged_ ? 0 : tuning_.answer_memory;
    // Unit columns explain a unit y with an energy near 1; far more is a passing divergence.
    const double credit = std::pow(std::max(latest.moments.mean.squaredNorm() / (2 * snapshots_), 1.0), -tuning_.credit);
    total_credit_ = memory * total_credit_ + credit;
    average_->blend_in(latest, credit / total_credit_);
  }

  int swaps_now() const {
    if (votes_.agreement() > tuning_.refine_agreement) return static_cast<int>(swaps_ / tuning_.search_factor);
    return static_cast<double>(rounds_) > tuning_.easy_rounds ? static_cast<int>(swaps_ * tuning_.search_factor) : swaps_;
  }

  /// If the search succeeds, the node announces exactly that support and infers no more.
  bool find_exact_fit(Indices& switches) {
    if (!search_) return false;
    for (const Bands::Run& run : bands_.runs) votes_.odds(run, &odds_[run.first]);
    odds_.array() *= inference_.evidence().array();
    const auto fit = search_->search(odds_, swaps_now(), static_cast<std::uint32_t>(rounds_));
    if (fit) adopt(*fit, switches);
    return fit.has_value();
  }

  /// The columns of a structured matrix, such as one of signs, depend on each other by chance, and
  /// then a wrong support fits too. So if most neighbours hold an index that the node lacks, it
  /// tries theirs, and prefers a fit that they share more of.
  void reconsider_exact_fit(Indices& switches) {
    if (!search_ || rethinks_ >= tuning_.most_outvoted_restarts || problem_.y.isZero(0)) return;
    const Indicator& own = neighbourhood_.own();
    bool lacks_one = false;
    for (Index i = 0; i < n_; ++i) {
      const double votes = neighbourhood_.votes(i);
      lacks_one = lacks_one || (own[i] == 0 && 2 * votes >= neighbourhood_.live_degree());
      odds_[i] = 10 * votes * votes + own[i];
    }
    if (!lacks_one) return;
    const auto fit = search_->search(odds_, m_, 0);
    if (!fit) return;
    Indicator support(n_);
    for (const Index i : fit->support) support[i] = 1;
    if (neighbourhood_.agreement(support) <= neighbourhood_.agreement(own)) return;
    ++rethinks_;
    adopt(*fit, switches);
  }

  void adopt(const ExactFit<Scalar>& fit, Indices& switches) {
    Posterior<Scalar> answer(n_, 1);
    answer.moments.mean = fit.coefficients;
    for (const Index i : fit.support) {
      answer.probability[i] = 1;
      answer.moments.variance[i] = fit.error * fit.error;
      neighbourhood_.announce(i, true, switches);
    }
    for (Index i = 0; i < n_; ++i) {
      if (answer.probability[i] == 0) neighbourhood_.announce(i, false, switches);
    }
    average_.reset();
    inference_.set_posterior(std::move(answer));
    exact_ = settled_ = converged_ = true;
  }

  /// An exact fit proves nothing about an index whose column is zero. The neighbours decide on it,
  /// and if it is in the support, its coefficient could be as large as any other.
  void defer_on_unmeasured_indices(Estimate<Scalar>& estimate) const {
    const Vector<double> norms = problem_.a->column_norms();
    const double typical_energy = estimate.coefficients.squaredNorm() / estimate.probability.sum();
    for (Index i = 0; i < n_; ++i) {
      if (norms[i] > 0) continue;
      estimate.probability[i] =
          (neighbourhood_.votes(i) + 0.1) / (neighbourhood_.live_degree() + 1);
      estimate.deviation[i] = std::sqrt(estimate.probability[i] * typical_energy);
    }
  }

  Diagnosis diagnosis() const {
    return {static_cast<double>(m_), inference_.noise_share(), votes_, neighbourhood_,
            answer().probability, tuning_};
  }

  const LocalProblem<Scalar>& problem_;
  Index m_;
  Index n_;
  Index snapshots_;
  std::int64_t max_steps_;
  LinearStageKind kind_;
  Tuning tuning_;
  Bands bands_;
  Neighbourhood neighbourhood_;
  VoteModel votes_;
  std::unique_ptr<Sensing<Scalar>> stored_;
  std::unique_ptr<LinearStage<Scalar>> stage_;
  Inference<Scalar> inference_;
  Announcer announcer_;
  std::optional<ExactFitSearch<Scalar>> search_;
  int swaps_ = 0;
  Vector<double> odds_;

  std::optional<Posterior<Scalar>> average_;
  double total_credit_ = 0;
  std::int64_t steps_ = 0;
  /// The rounds in which this node worked.
  std::int64_t rounds_ = 0;
  std::int32_t attempt_rounds_ = 0;
  std::int32_t restarts_ = 0;
  std::int32_t rethinks_ = 0;
  std::int32_t quiet_rounds_ = 0;
  bool converged_ = false;
  bool cautious_ = false;
  bool has_heard_ = false;
  bool exact_;
  bool settled_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<Solver<Scalar>> make_dj_ep(const LocalProblem<Scalar>& problem, const Place& place,
                                           const Settings& settings,
                                           const std::function<void(Tuning&)>& adjust) {
  return std::make_unique<DjEp<Scalar>>(problem, place, settings, adjust);
}

template std::unique_ptr<Solver<double>> make_dj_ep(const LocalProblem<double>&, const Place&, const Settings&, const std::function<void(Tuning&)>&);
template std::unique_ptr<Solver<Complex>> make_dj_ep(const LocalProblem<Complex>&, const Place&, const Settings&, const std::function<void(Tuning&)>&);

}  // namespace djist::ep
