#include "solvers/mixture/model_choice.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <optional>
#include <utility>

#include "djist/network/codec.hpp"
#include "solvers/mixture/features.hpp"
#include "solvers/mixture/model.hpp"
#include "solvers/mixture/screening.hpp"
#include "solvers/mixture/value_exchange.hpp"

namespace djist::mixture {
namespace {

/// Beyond this n, the mixture's thousands of products would take minutes.
constexpr Index most_iterative_columns = 1 << 17;
/// Fewer measurements cannot tell one prior from another.
constexpr Index least_rows = 5;
/// A comparison is begun only if the step limit leaves room for it.
constexpr std::int64_t steps_per_comparison = 200;
/// After so many comparisons, a node waits for a quiet round before the next.
constexpr int prompt_comparisons = 4;
/// The rounds that the sparse solver gets, unheard, before each comparison.
constexpr int silent_rounds = 6;
constexpr int most_handovers = 3;
/// The sparse solver's evidence is only a bound, and a long tail can mimic it. So if it is sure, it
/// gives the support unless it is this far behind, and its values get these log-odds: for it if the
/// neighbours hold the same support, and otherwise twice as many against it.
constexpr double sparse_head_start = 10;
constexpr double sparse_log_odds = 3;
constexpr double shared_support_agreement = 0.9;
/// Answers that differ by this share of their energy are a sign of columns so alike that the
/// mixture spreads over them. EP then underrates its evidence.
constexpr double most_alike_gap = 0.05;
/// A sparse solver that leaves less of y unexplained is not questioned.
constexpr double least_questioned_noise = 0.01;
constexpr double least_blended_share = 0.01;
constexpr double certain = std::numeric_limits<double>::infinity();
/// Without the evidence, the sparse solver must expect this many times less error.
constexpr double misfit_factor = 1.5;

/// A node announces again only if what it has heard since has raised its log-evidence this much.
constexpr double paying_evidence = 10;
constexpr int most_announcements = 3;

// Traffic, as shares of what y would take at 16 bits a number.
constexpr double raw_bits_per_number = 16;
/// What the sparse solver may spend before it has to win a comparison to go on talking.
constexpr double structured_allowance = 0.35;
constexpr double unstructured_allowance = 2.5;
/// The most that indices and values take together, and the first values' part of what is left.
constexpr double value_allowance = 0.5;
constexpr double first_value_share = 0.6;
/// Over the deviation of the best known coefficient.
constexpr double finest_step = 0.25;

template <class Scalar>
class ModelChoice final : public Solver<Scalar> {
 public:
  ModelChoice(std::unique_ptr<Solver<Scalar>> sparse, bool exact,
              const LocalProblem<Scalar>& problem, int degree, Settings settings)
      : problem_(problem),
        settings_(std::move(settings)),
        exact_(exact),
        degree_(degree),
        sparse_(std::move(sparse)),
        neighbourhood_(problem.a->cols(), degree, false),
        values_(problem.a->cols(), degree) {}

  Protocol protocol() const override {
    Protocol protocol = sparse_->protocol();
    if (shares_values()) protocol.most_values = most_quantised_values<Scalar>(protocol.n);
    return protocol;
  }

  Status advance(Outbox& outbox) override {
    if (now_.speaker == Speaker::undecided) choose_first_speaker();
    const bool quiet = !std::exchange(now_.has_heard, false);
    const bool may_compare = quiet || now_.comparisons < prompt_comparisons;
    const Status status = now_.speaker == Speaker::sparse
                              ? advance_sparse(outbox, may_compare)
                              : advance_mixture(outbox.to_all, may_compare);
    now_.bits_said += bits_of(outbox.to_all);
    return status;
  }

  void receive(int slot, const Message& message) override {
    now_.has_heard = true;
    if (!message.indices.empty()) {
      neighbourhood_.apply(slot, message.indices);
      sparse_->receive(slot, message);
      now_.new_votes = true;
    }
    if (!message.values.empty() && can_compare()) {
      const double noise = now_.alone ? now_.alone->noise * problem_.a->rows() : 0;
      values_.hear(slot, message.values, model().log2_unit(), std::max(1 - noise, 0.0));
      now_.new_values = now_.structured = true;
    }
  }

  void drop_neighbour(int slot) override {
    neighbourhood_.drop(slot);
    sparse_->drop_neighbour(slot);
    values_.drop(slot);
    now_.new_votes = true;
  }

  bool warm_start() override {
    if (!sparse_->warm_start()) return false;
    if (now_.answer) history_ = Model<Scalar>::remembered(history_, *now_.answer);
    now_ = {};
    values_ = {neighbourhood_.n(), degree_};
    model_.reset();
    return true;
  }

  std::int64_t steps() const override { return sparse_->steps() + now_.steps; }
  const Neighbourhood* neighbourhood() const override { return &neighbourhood_; }

  Snapshot snapshot(bool detailed) const override {
    if (!now_.mixture_leads || !now_.answer) return sparse_->snapshot(detailed);
    const Estimate<Scalar> estimate = model().estimate(*now_.answer);
    Vector<Scalar> image = problem_.y;
    if (detailed) problem_.a->apply(estimate.coefficients, image);
    return {.support_size = static_cast<Index>(indices_of(estimate.support).size()),
            .residual_norm = (problem_.y - image).norm()};
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> sparse = sparse_->estimate();
    if (!now_.answer) return sparse;
    if (!now_.mixture_leads) {
      if (!now_.new_votes) blend_into(sparse, *now_.answer);
      return sparse;
    }
    Estimate<Scalar> estimate = model().estimate(*now_.answer);
    estimate.signal_deviation = model().signal_deviation(*now_.answer);
    estimate.linear_stage = sparse.linear_stage;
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
    archive(*sparse_);
    if (archive.format() == 1) {
      neighbourhood_ = *sparse_->neighbourhood();
      now_.speaker = Speaker::sparse;
      return;
    }
    archive(neighbourhood_, values_, history_, sparse_unheard_, now_);
  }

 private:
  enum class Speaker : std::uint8_t { undecided, sparse, mixture };

  /// All that starts afresh with each y.
  struct Window {
    Speaker speaker = Speaker::undecided;
    /// The design or the basis is one on which signals are often not sparse.
    bool structured = false;
    bool mixture_leads = false;
    bool has_heard = false;
    bool new_votes = true;
    bool new_values = false;
    std::optional<Fit<Scalar>> alone;
    std::optional<Fit<Scalar>> with_votes;
    std::optional<Fit<Scalar>> answer;
    std::int64_t steps = 0;
    std::int32_t comparisons = 0;
    std::int32_t handovers = 0;
    std::int32_t announcements = 0;
    double sparse_lead = certain;
    double bits_said = 0;
    /// At the last announcement.
    double evidence_said = 0;

    void transfer(Archive& archive) {
      archive(speaker, structured, mixture_leads, has_heard, new_votes, new_values, alone,
              with_votes, answer, steps, comparisons, handovers, announcements, sparse_lead,
              bits_said, evidence_said);
    }
  };

  bool shares_values() const { return settings_.share == Sharing::values; }

  Model<Scalar>& model() const {
    if (!model_) model_.emplace(problem_, settings_, exact_, history_);
    return *model_;
  }

  bool can_compare() const {
    return problem_.a->rows() >= least_rows &&
           settings_.max_steps - steps() >= steps_per_comparison && !problem_.y.isZero(0) &&
           (model_ || !problem_.a->column_norms().isZero(0));
  }

  /// On random columns and a flat spectrum, a node alone cannot tell a sparse signal from a dense
  /// one, so the sparse solver talks first.
  void choose_first_speaker() {
    now_.speaker = Speaker::sparse;
    const Sensing<Scalar>& a = *problem_.a;
    const bool ordered = settings_.basis != Basis::identity;
    if (!exact_) {
      // On images, the sparse solver's prior for each band is the better one.
      const ImageShape shape{1, a.cols()};
      now_.structured = ordered && !settings_.image && settings_.measure == Domain::signal &&
                        can_compare() &&
                        has_uneven_spectrum(a, problem_.y, octaves_of(settings_.basis, shape));
      if (now_.structured) now_.speaker = Speaker::mixture;
      return;
    }
    const bool by_design = a.rows() >= a.cols() || has_coherent_columns(a);
    now_.structured = (by_design || ordered) && can_compare();
    if (now_.structured && (by_design || alone().evidence > 0)) now_.speaker = Speaker::mixture;
  }

  Status advance_sparse(Outbox& outbox, bool may_compare) {
    const Status status = sparse_->advance(outbox);
    repeat_sparse(outbox.to_all.indices);
    const double allowance = now_.structured ? structured_allowance : unstructured_allowance;
    const bool overdrawn =
        now_.bits_said > allowance * raw_bits() && now_.comparisons < 2 * prompt_comparisons;
    if (status == Status::working) {
      now_.mixture_leads = false;
      now_.new_votes = true;
      if (!overdrawn) return status;
    }
    if (!now_.new_votes && !now_.new_values) return status;
    if (!(now_.structured || sparse_is_in_doubt()) || !can_compare()) {
      now_.mixture_leads = now_.new_votes = now_.new_values = false;
      now_.sparse_lead = certain;
      return status;
    }
    if (!may_compare && !overdrawn) return Status::working;
    compare();
    if (!now_.mixture_leads || !(overdrawn || (now_.structured && shares_values()))) return status;
    now_.speaker = Speaker::mixture;
    ++now_.handovers;
    now_.announcements = most_announcements;
    return Status::working;
  }

  Status advance_mixture(Message& message, bool may_compare) {
    if ((now_.new_votes || now_.new_values) && can_compare()) {
      if (!may_compare) return Status::working;
      for (int round = 0; now_.new_votes && round < silent_rounds; ++round) {
        Outbox unheard;
        sparse_unheard_ = true;
        if (sparse_->advance(unheard) != Status::working) break;
      }
      compare();
    }
    // A head start alone must not keep values from being tried.
    const bool values_first = shares_values() && values_.messages_said() == 0 &&
                              now_.sparse_lead < sparse_head_start &&
                              neighbourhood_.live_degree() > 0;
    const bool hands_over = !now_.mixture_leads && !values_first && now_.handovers < most_handovers;
    if (!now_.answer || !now_.with_votes || hands_over) {
      now_.speaker = Speaker::sparse;
      ++now_.handovers;
      repeat_sparse(message.indices);
      return Status::working;
    }
    if (neighbourhood_.live_degree() == 0) return Status::settled;

    const double evidence = now_.answer->evidence;
    const bool worth_repeating = exact_ && !shares_values() && history_.size() == 0 &&
                                 now_.announcements < most_announcements &&
                                 evidence > now_.evidence_said + paying_evidence;
    if (now_.announcements == 0 || worth_repeating) {
      announce(model().strongest(*now_.with_votes, history_, neighbourhood_.own()),
               message.indices);
      ++now_.announcements;
      now_.evidence_said = evidence;
      return Status::working;
    }
    // A second message needs the first ones to have helped. A third would be mostly echo.
    const bool helped =
        !exact_ ? now_.comparisons > 2 : evidence > now_.with_votes->evidence + std::numbers::ln2;
    if (shares_values() && values_.messages_said() < (helped ? 2 : 1)) {
      message.values = values_of(*now_.answer);
    }
    return Status::settled;
  }

  bool sparse_is_in_doubt() const {
    if (!exact_) return false;
    const Estimate<Scalar> sparse = sparse_->estimate();
    return sparse.unsure && sparse.learned.at("noise_share") > least_questioned_noise;
  }

  const Fit<Scalar>& alone() {
    if (!now_.alone) now_.alone = model().alone(now_.steps);
    return *now_.alone;
  }

  /// Fits the mixture to what has been heard, and sets it against the sparse solver's answer.
  void compare() {
    if (now_.new_votes || !now_.with_votes) {
      now_.with_votes = model().with_votes(alone(), neighbourhood_, degree_, now_.steps);
    }
    const Fit<Scalar> voted = *now_.with_votes;
    const Fit<Scalar>& answer = now_.answer.emplace(
        model().with_values(alone(), voted, neighbourhood_, values_.heard(), now_.steps));
    now_.new_votes = now_.new_values = false;
    ++now_.comparisons;
    now_.sparse_lead = std::isfinite(answer.evidence) ? lead_of_sparse(answer) : certain;
    now_.mixture_leads = !(now_.sparse_lead > -sparse_head_start);
  }

  /// In log-evidence.
  double lead_of_sparse(const Fit<Scalar>& answer) const {
    const Estimate<Scalar> sparse = sparse_->estimate();
    if (sparse.learned.at("exact_fit") > 0) return certain;
    if (sparse.unsure && now_.structured) return -certain;
    if (!exact_) {
      const double misfit = model().expected_misfit(model().estimate(answer));
      return misfit_factor * model().expected_misfit(sparse) < misfit ? certain : -certain;
    }
    const double lead = model().evidence_of_sparse(sparse, neighbourhood_) - answer.evidence;
    if (sparse.unsure) return lead > 0 ? certain : -certain;
    return lead;
  }

  /// Averages the mixture's values into the sparse solver's, by their evidence.
  void blend_into(Estimate<Scalar>& sparse, const Fit<Scalar>& answer) const {
    if (now_.sparse_lead == certain) return;
    const Estimate<Scalar> mixture = model().estimate(answer);
    const Vector<Scalar> gap = mixture.coefficients - sparse.coefficients;
    const bool shared = neighbourhood_.agreement(sparse.support) > shared_support_agreement;
    const bool spread = !shared && sparse.learned.at("noise_share") > least_questioned_noise &&
                        gap.squaredNorm() > most_alike_gap * sparse.coefficients.squaredNorm();
    const double log_odds = now_.sparse_lead + (shared ? sparse_log_odds : -2 * sparse_log_odds);
    const double share = spread ? 1 : 1 / (1 + std::exp(log_odds));
    if (share < least_blended_share) return;
    sparse.coefficients += share * gap;
    sparse.deviation = ((1 - share) * (sparse.deviation.cwiseAbs2() + share * gap.cwiseAbs2()) +
                        share * mixture.deviation.cwiseAbs2())
                           .cwiseSqrt();
    if (share > 0.5) sparse.signal_deviation = model().signal_deviation(answer);
  }

  /// Makes what is announced agree with the sparse solver, which has just made these switches.
  void repeat_sparse(Indices& switches) {
    if (std::exchange(sparse_unheard_, false)) {
      switches.clear();
      return announce(indices_of(sparse_->neighbourhood()->own()), switches);
    }
    for (const Index i : std::exchange(switches, {})) {
      neighbourhood_.announce(i, neighbourhood_.own()[i] == 0, switches);
    }
  }

  /// Makes these the announced indices.
  void announce(const Indices& indices, Indices& switches) {
    sparse_unheard_ = now_.speaker == Speaker::mixture;
    Indicator wanted(neighbourhood_.n());
    for (const Index i : indices) {
      wanted[i] = 1;
      neighbourhood_.announce(i, true, switches);
    }
    for (Index i = 0; i < neighbourhood_.n(); ++i) {
      neighbourhood_.announce(i, wanted[i] != 0, switches);
    }
  }

  Quantised values_of(const Fit<Scalar>& answer) {
    const double room = value_allowance * raw_bits() - now_.bits_said;
    const double share = values_.messages_said() == 0 ? first_value_share : 1;
    Vector<Scalar> x = answer.mean;
    // Each node measures its own mean well, and it tells nothing of the rest.
    if (settings_.basis != Basis::identity) x[0] = 0;
    return values_.say(x, model().log2_unit(), finest_step * std::sqrt(answer.variance.minCoeff()),
                       static_cast<std::int64_t>(share * room));
  }

  double raw_bits() const {
    return raw_bits_per_number * problem_.a->rows() * (problem_.y.imag().isZero(0) ? 1 : 2);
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

  const LocalProblem<Scalar>& problem_;
  Settings settings_;
  bool exact_;
  int degree_;
  std::unique_ptr<Solver<Scalar>> sparse_;
  /// Set up when first needed. It holds no state.
  mutable std::optional<Model<Scalar>> model_;

  /// What was really announced. The sparse solver's own differs once it has gone unheard.
  Neighbourhood neighbourhood_;
  bool sparse_unheard_ = false;
  ValueExchange<Scalar> values_;
  Vector<double> history_;
  Window now_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<Solver<Scalar>> with_scale_mixture(std::unique_ptr<Solver<Scalar>> sparse,
                                                   LinearStageKind stage,
                                                   const LocalProblem<Scalar>& problem,
                                                   const Place& place, const Settings& settings) {
  // All nodes must agree on the protocol, so this depends on nothing but n and the settings.
  if (settings.snapshots > 1 || problem.a->cols() > most_iterative_columns) return sparse;
  return std::make_unique<ModelChoice<Scalar>>(std::move(sparse), stage == LinearStageKind::exact,
                                               problem, place.degree, settings);
}

template std::unique_ptr<Solver<double>> with_scale_mixture(std::unique_ptr<Solver<double>>,
                                                            LinearStageKind,
                                                            const LocalProblem<double>&,
                                                            const Place&, const Settings&);
template std::unique_ptr<Solver<Complex>> with_scale_mixture(std::unique_ptr<Solver<Complex>>,
                                                             LinearStageKind,
                                                             const LocalProblem<Complex>&,
                                                             const Place&, const Settings&);

}  // namespace djist::mixture
