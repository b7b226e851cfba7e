#pragma once

#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "djist/network/codec.hpp"
#include "solvers/dj_ep/screening.hpp"
#include "solvers/dj_ep/support/dense_model.hpp"
#include "solvers/dj_ep/support/idle_test.hpp"
#include "solvers/dj_ep/support/sparse_search.hpp"
#include "solvers/dj_ep/support/value_exchange.hpp"
#include "solvers/dj_ep/workspace.hpp"
#include "solvers/series/series_solver.hpp"

namespace djist::ep {

/// A node among signals that share a support. It holds two priors, one exactly sparse and one not.
/// Its evidence decides which of them talks to the neighbours, and which gives the answer.
template <class Scalar>
class SupportNode final : public Solver<Scalar> {
 public:
  explicit SupportNode(std::unique_ptr<Workspace<Scalar>> work)
      : owned_(std::move(work)),
        work_(*owned_),
        parameters_(work_.parameters.choice),
        degree_(work_.place.degree),
        sparse_(work_),
        neighbourhood_(work_.a.cols(), degree_, false),
        values_(work_.a.cols(), work_.settings.snapshots, degree_) {}

  Protocol protocol() const override {
    return {.n = neighbourhood_.n(), .most_values = shares_values() ? values_.most_values() : 0};
  }

  Status advance(Outbox& outbox) override {
    // Rounds cost headers, so a node that can say no more finishes without them. It waits until its
    // neighbours pause, or it would spend its restarts before it has their word.
    const bool finishes = outbox.is_muted && !now_.has_heard;
    Status status = take_turn(outbox.to_all);
    while (finishes && status == Status::working) status = take_turn(outbox.to_all = {});
    return work_.exhausted && status == Status::settled ? Status::exhausted : status;
  }

  void receive(int slot, const Message& message) override {
    now_.has_heard = true;
    if (!message.indices.empty()) {
      neighbourhood_.apply(slot, message.indices);
      sparse_.receive(slot, message.indices);
      now_.new_votes = true;
    }
    if (!message.values.empty() && can_compare()) {
      const double noise = now_.alone ? now_.alone->noise * work_.a.rows() : 0;
      values_.hear(slot, message.values, model().log2_unit(), std::max(1 - noise, 0.0));
      now_.new_values = now_.structured = true;
    }
  }

  void drop_neighbour(int slot) override {
    neighbourhood_.drop(slot);
    sparse_.drop_neighbour(slot);
    values_.drop(slot);
    now_.new_votes = true;
  }

  bool readmit_neighbour(int /*slot*/) override {
    neighbourhood_.readmit();
    sparse_.readmit_neighbour();
    return true;
  }

  bool warm_start() override {
    was_sparse_ =
        !now_.answer || (now_.sparse_lead > parameters_.decisive_evidence && !sparse_.is_unsure());
    // A history of exact zeros would keep the mixture from ever finding a new index.
    history_ =
        was_sparse_ ? Vector<double>() : remembered(history_, *now_.answer, work_.parameters.dense);
    work_.start_window();
    sparse_.warm_start();
    now_ = {};
    values_ = {neighbourhood_.n(), work_.settings.snapshots, degree_};
    model_.reset();
    return true;
  }

  std::int64_t steps() const override { return work_.steps; }
  const Neighbourhood* neighbourhood() const override { return &neighbourhood_; }

  Snapshot snapshot(bool detailed) const override {
    const bool dense = now_.mixture_leads && now_.answer;
    if (!dense && !detailed)
      return {static_cast<Index>((sparse_.probability().array() > 0.5).count())};
    const Estimate<Scalar> estimate = dense ? model().estimate(*now_.answer) : sparse_.estimate();
    return {
        static_cast<Index>(indices_of(estimate.support).size()),
        detailed ? (work_.problem.y - work_.image_of(estimate.coefficients).reshaped()).norm() : 0};
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> sparse = sparse_.estimate();
    sparse.plan["prior"] = prior_in_words();
    if (series::is_wanted(work_.settings)) sparse.learned["evidence"] = evidence_in_user_units();
    if (shares_values() && values_.messages_said() == 0) {
      sparse.plan["values"] = {
          "not sent", degree_ == 0 ? "the node has no links"
                                   : "they serve only the scale mixture, which did not lead"};
    }
    if (now_.is_idle) {
      sparse.coefficients.setZero();
      sparse.probability.setZero();
      std::ranges::fill(sparse.support, 0);
      sparse.learned["idle"] = sparse.learned["noise_share"] = 1;
      sparse.learned["sparsity"] = 0;
      sparse.plan["prior"] = {"none", "y looks like white noise"};
    }
    if (!now_.answer) return sparse;
    if (!now_.mixture_leads) {
      if (!now_.new_votes) blend_into(sparse, *now_.answer);
      return sparse;
    }
    const Fit<Scalar> answer = model().no_worse_than_ridge(*now_.answer);
    Estimate<Scalar> estimate = model().estimate(answer);
    estimate.signal_deviation = model().signal_deviation(answer);
    estimate.linear_stage = sparse.linear_stage;
    estimate.plan = std::move(sparse.plan);
    if (now_.structured) {
      estimate.learned.merge(sparse.learned);
      return estimate;
    }
    // Without a sign of structure, the signal is more likely sparse and under-measured.
    estimate.probability = std::move(sparse.probability);
    estimate.support = std::move(sparse.support);
    estimate.learned = std::move(sparse.learned);
    estimate.unsure = true;
    return estimate;
  }

  void transfer(Archive& archive) override {
    if (archive.restoring()) model_.reset();
    archive(sparse_);
    // Formats 1 and 2 hold a search alone, unless the latter had the mixture.
    const bool had_mixture = work_.settings.snapshots == 1 && neighbourhood_.n() <= 1 << 17;
    if (archive.format() < (had_mixture ? 2 : 3)) {
      neighbourhood_ = sparse_.neighbourhood();
      now_.speaker = Speaker::sparse;
      return;
    }
    archive(neighbourhood_, values_, history_, sparse_unheard_, now_);
    if (archive.format() > 2) archive(was_sparse_, work_.steps, work_.exhausted);
    work_.steps += std::exchange(now_.older_steps, 0);
    if (!work_.exhausted || work_.steps >= work_.settings.max_steps) return;
    // The limit has been raised, and fits that it cut short can be finished.
    work_.exhausted = false;
    now_.alone.reset();
    now_.new_votes = true;
  }

 private:
  static constexpr double certain = std::numeric_limits<double>::infinity();
  /// The most times that a node changes its speaker, or the mixture announces, so that talk ends.
  static constexpr int most_turns = 3;

  enum class Speaker : std::uint8_t { undecided, sparse, mixture };

  /// All that starts afresh with each y.
  struct Window {
    Speaker speaker = Speaker::undecided;
    /// The design, the basis or the options are those of signals that are often not sparse.
    bool structured = false;
    bool mixture_leads = false;
    bool is_idle = false;
    bool has_heard = false;
    bool new_votes = true;
    bool new_values = false;
    std::optional<Fit<Scalar>> alone;
    std::optional<Fit<Scalar>> with_votes;
    std::optional<Fit<Scalar>> answer;
    /// Format 2 counts the mixture's apart.
    std::int64_t older_steps = 0;
    std::int32_t comparisons = 0;
    std::int32_t handovers = 0;
    std::int32_t announcements = 0;
    /// In log-evidence.
    double sparse_lead = certain;
    double bits_said = 0;
    /// At the last announcement.
    double evidence_said = 0;

    void transfer(Archive& archive) {
      archive(speaker, structured, mixture_leads, has_heard, new_votes, new_values, alone,
              with_votes, answer, older_steps, comparisons, handovers, announcements, sparse_lead,
              bits_said, evidence_said);
      if (archive.format() > 2) archive(is_idle);
    }
  };

  bool shares_values() const { return work_.settings.share == Sharing::values; }
  bool is_exact() const { return work_.plan.dense_stage == LinearStageKind::exact; }

  DenseModel<Scalar>& model() const {
    if (!model_)
      model_.emplace(work_, work_.plan.dense_stage.value_or(LinearStageKind::matrix_free),
                     history_);
    return *model_;
  }

  bool can_compare() const {
    return work_.plan.dense_stage && !work_.problem.y.isZero(0) &&
           (model_ || !work_.a.column_norms().isZero(0));
  }

  Status take_turn(Message& message) {
    if (now_.speaker == Speaker::undecided) {
      if (hears_only_noise(message.indices)) return Status::settled;
      choose_first_speaker();
    }
    const bool quiet = !std::exchange(now_.has_heard, false);
    const bool may_compare = quiet || now_.comparisons < parameters_.prompt_comparisons;
    const Status status = now_.speaker == Speaker::sparse
                              ? advance_sparse(message.indices, may_compare)
                              : advance_mixture(message, may_compare);
    now_.bits_said += bits_of(message);
    return status;
  }

  /// An idle band is the usual case in a spectrum. Elsewhere a signal is taken for granted.
  bool hears_only_noise(Indices& switches) {
    if (work_.settings.basis != Basis::fourier || degree_ == 0 || work_.unit() == 0 ||
        raw_bits() < 16 * work_.parameters.detect.least_numbers_to_test)
      return false;
    const IdleTest<Scalar> test(work_, neighbourhood_);
    const bool was_idle = std::exchange(now_.is_idle, false);
    if (test.finds_a_signal()) return false;
    const Indices strongest = test.strongest();
    if (!was_idle) {
      search_unheard();
      if (!sparse_.is_unsure()) return false;
      sparse_.forget();
      announce_only(strongest, neighbourhood_, switches);
    }
    for (const Index i : strongest) neighbourhood_.announce(i, true, switches);
    return now_.is_idle = true;
  }

  /// On random columns and a flat spectrum, a node alone cannot tell a sparse signal from a dense
  /// one, so the search talks first.
  void choose_first_speaker() {
    now_.speaker = Speaker::sparse;
    const Settings& settings = work_.settings;
    const bool ordered = settings.basis != Basis::identity;
    const bool tall = work_.a.rows() >= work_.a.cols();
    if (!(ordered || tall || work_.plan.coherent || shares_values()) || !can_compare()) return;
    now_.structured = is_exact() || shares_values() || work_.plan.coherent;
    if (was_sparse_) return;
    bool is_dense = history_.size() > 0 || (work_.plan.coherent && is_exact());
    if (work_.plan.stage == LinearStageKind::exact) {
      is_dense = is_dense || tall || alone().evidence > 0;
    } else if (ordered && settings.measure == Domain::signal) {
      is_dense = is_dense || has_uneven_spectrum(work_.a, work_.unit_y(),
                                                 octaves_of(settings.basis, work_.shape));
    }
    if (!is_dense && work_.plan.falls_back) {
      search_unheard();
      is_dense = sparse_is_in_doubt() && sparse_.evidence() > 0;
    }
    if (!is_dense) return;
    now_.structured = true;
    now_.speaker = Speaker::mixture;
    sparse_.fall_back();
  }

  Status advance_sparse(Indices& switches, bool may_compare) {
    const Status status = sparse_.advance(switches);
    repeat_sparse(switches);
    const double allowance =
        now_.structured ? parameters_.allowance : parameters_.unstructured_allowance;
    const bool overdrawn = now_.bits_said > allowance * raw_bits() &&
                           now_.comparisons < 2 * parameters_.prompt_comparisons;
    if (status == Status::working) {
      now_.mixture_leads = false;
      now_.new_votes = true;
      if (!overdrawn) return status;
    }
    if (!now_.new_votes && !now_.new_values) return status;
    if (!sparse_is_in_doubt() || !can_compare() || (work_.exhausted && !now_.alone)) {
      now_.mixture_leads = now_.new_votes = now_.new_values = false;
      now_.sparse_lead = certain;
      return status;
    }
    // The mixture costs far more than the exact stage, so the search should first do its best.
    if (sparse_.fall_back()) {
      sparse_unheard_ = true;
      return Status::working;
    }
    if (!may_compare && !overdrawn) return Status::working;
    compare();
    if (!now_.mixture_leads || !(overdrawn || shares_values())) return status;
    now_.speaker = Speaker::mixture;
    ++now_.handovers;
    now_.announcements = most_turns;
    return Status::working;
  }

  Status advance_mixture(Message& message, bool may_compare) {
    if ((now_.new_votes || now_.new_values) && can_compare()) {
      if (!may_compare) return Status::working;
      alone();
      if (now_.new_votes) search_unheard();
      compare();
    }
    // In a close contest, values may yet turn it.
    const bool values_first = shares_values() && values_.messages_said() == 0 &&
                              now_.sparse_lead < parameters_.decisive_evidence &&
                              neighbourhood_.live_degree() > 0;
    const bool hands_over = !now_.mixture_leads && !values_first && now_.handovers < most_turns;
    if (!now_.answer || !now_.with_votes || hands_over) {
      now_.speaker = Speaker::sparse;
      ++now_.handovers;
      repeat_sparse(message.indices);
      return Status::working;
    }
    if (neighbourhood_.live_degree() == 0) return Status::settled;

    const double evidence = now_.answer->evidence;
    const bool worth_repeating = is_exact() && !shares_values() && history_.size() == 0 &&
                                 now_.announcements < most_turns &&
                                 evidence > now_.evidence_said + parameters_.decisive_evidence;
    if (now_.announcements == 0 || worth_repeating) {
      announce_only(model().strongest(*now_.with_votes, neighbourhood_.own()), neighbourhood_,
                    message.indices);
      sparse_unheard_ = true;
      ++now_.announcements;
      now_.evidence_said = evidence;
      return Status::working;
    }
    // A second message needs the first ones to have helped. A third would be mostly echo.
    const bool helped = evidence > now_.with_votes->evidence + std::numbers::ln2;
    if (shares_values() && values_.messages_said() < (helped ? 2 : 1)) {
      message.values = values_of(*now_.answer);
    }
    return Status::settled;
  }

  void search_unheard() {
    sparse_unheard_ = true;
    for (int round = 0; round < parameters_.silent_rounds; ++round) {
      if (Indices unheard; sparse_.advance(unheard) != Status::working) return;
    }
  }

  /// Whether the mixture is worth its cost. A signal that decays leaves many indices undecided.
  bool sparse_is_in_doubt() const {
    if (sparse_.is_exact()) return false;
    if (now_.structured) {
      const Vector<double>& probability = sparse_.probability();
      return now_.alone ||
             ((sparse_.stage() == LinearStageKind::exact || work_.plan.coherent) &&
              sparse_.is_unsure()) ||
             probability.squaredNorm() < work_.parameters.doubt.close_agreement * probability.sum();
    }
    return is_exact() && sparse_.is_unsure() &&
           sparse_.noise_share() > work_.parameters.doubt.unexplained_share / 2;
  }

  const Fit<Scalar>& alone() {
    if (!now_.alone) now_.alone = model().alone();
    return *now_.alone;
  }

  /// Fits the mixture to what has been heard, and sets it against the search's answer.
  void compare() {
    if (now_.new_votes || !now_.with_votes)
      now_.with_votes = model().with_votes(alone(), neighbourhood_);
    const Fit<Scalar> voted = *now_.with_votes;
    const double evidence =
        now_.answer.emplace(model().with_values(alone(), voted, neighbourhood_, values_.heard()))
            .evidence;
    now_.new_votes = now_.new_values = false;
    ++now_.comparisons;
    now_.sparse_lead =
        std::isfinite(evidence) && !sparse_.is_exact() ? lead_of_sparse(*now_.answer) : certain;
    now_.mixture_leads = !(now_.sparse_lead > 0);
  }

  double lead_of_sparse(const Fit<Scalar>& answer) {
    const Estimate<Scalar> sparse = sparse_.estimate();
    // The search sees all columns as equally long.
    if (model().leans_on_weak_columns(sparse.coefficients, answer)) return -certain;
    // Signals that decay never give neighbours the very same support. Failing that, the search pays
    // for its slabs and rates, which it has fitted at no charge.
    const double margin = parameters_.decisive_evidence;
    const bool is_shared =
        !sparse.unsure && neighbourhood_.live_degree() > 0 &&
        neighbourhood_.agreement(sparse.support) > work_.parameters.doubt.close_agreement;
    const double lead = sparse_.evidence() - answer.evidence +
                        (is_shared ? margin : -std::min(margin, sparse.probability.sum()));
    if (!sparse_.is_unsure()) return lead;
    return lead > (now_.structured ? margin : -margin) ? certain : -certain;
  }

  /// Averages the mixture's values into the search's, by their evidence.
  void blend_into(Estimate<Scalar>& sparse, const Fit<Scalar>& answer) const {
    const double share = 1 / (1 + std::exp(now_.sparse_lead));
    if (share < 0.01) return;
    const Estimate<Scalar> mixture = model().estimate(answer);
    inference::Gaussians<Scalar> both{sparse.coefficients, sparse.deviation.cwiseAbs2()};
    both.blend_in({mixture.coefficients, mixture.deviation.cwiseAbs2()}, share);
    sparse.coefficients = both.mean;
    sparse.deviation = both.variance.cwiseSqrt();
  }

  /// The search's log p(y).
  double evidence_in_user_units() const {
    if (work_.unit() == 0 || sparse_.is_exact()) return work_.unit() == 0 ? -certain : certain;
    const double m = work_.a.rows();
    return sparse_.evidence() - m * std::log(work_.unit() * work_.problem.y_unit) -
           m / 2 * (1 + std::log(2 * std::numbers::pi / m));
  }

  Decision prior_in_words() const {
    if (sparse_.is_exact()) return {"sparse", "a few columns fit y to rounding error"};
    if (!now_.answer) return {"sparse", "nothing spoke for the scale mixture"};
    return {now_.mixture_leads ? "scale mixture" : "sparse", now_.sparse_lead == -certain
                                                                 ? "the sparse answer was in doubt"
                                                                 : "the evidence favours it"};
  }

  /// Makes what is announced agree with the search, which has just made these switches.
  void repeat_sparse(Indices& switches) {
    const Indices made = std::exchange(switches, {});
    if (std::exchange(sparse_unheard_, false)) {
      return announce_only(indices_of(sparse_.neighbourhood().own()), neighbourhood_, switches);
    }
    for (const Index i : made) neighbourhood_.announce(i, neighbourhood_.own()[i] == 0, switches);
  }

  std::vector<std::int32_t> values_of(const Fit<Scalar>& answer) {
    const double room = parameters_.value_allowance * raw_bits() - now_.bits_said;
    const double share = values_.messages_said() == 0 ? parameters_.first_value_share : 1;
    Vector<Scalar> x = answer.moments.mean;
    // Each node measures its own mean well, and it tells nothing of the rest.
    if (work_.settings.basis != Basis::identity) {
      x.reshaped(neighbourhood_.n(), work_.settings.snapshots).row(0).setZero();
    }
    // Steps under a quarter of the best known coefficient's deviation would describe noise.
    return values_.say(x, model().log2_unit(), std::sqrt(answer.moments.variance.minCoeff()) / 4,
                       static_cast<std::int64_t>(share * room));
  }

  double raw_bits() const {
    const Vector<Scalar>& y = work_.problem.y;
    return static_cast<double>(16 * y.size() * (y.imag().isZero(0) ? 1 : 2));
  }

  /// For the allowances only; the ledger counts what is really sent. Where they are tight, it is
  /// what the message would take as a link's first.
  double bits_of(const Message& message) const {
    if (!now_.structured || message.empty()) {
      return static_cast<double>(message.indices.size()) * std::log2(neighbourhood_.n());
    }
    Packet packet;
    Codec(protocol(), Coding::compact).encode(message, packet);
    return static_cast<double>(packet.payload_bits);
  }

  std::unique_ptr<Workspace<Scalar>> owned_;
  Workspace<Scalar>& work_;
  const ChoiceParameters& parameters_;
  int degree_;
  /// Asking for its evidence refreshes what it has read of the votes.
  mutable SparseSearch<Scalar> sparse_;
  /// Set up when first needed. It holds no state.
  mutable std::optional<DenseModel<Scalar>> model_;

  /// What was really announced. The search's own differs once it has gone unheard.
  Neighbourhood neighbourhood_;
  bool sparse_unheard_ = false;
  ValueExchange<Scalar> values_;
  /// Of the earlier windows of a stream.
  bool was_sparse_ = false;
  Vector<double> history_;
  Window now_;
};

}  // namespace djist::ep
