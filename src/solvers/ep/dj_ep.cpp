// DJ-EP: each node runs expectation propagation on its own data, with its neighbours' announced
// supports as the prior. docs/dj-ep.md explains the method.

#include <cmath>
#include <optional>
#include <utility>

#include "solvers/builtin.hpp"
#include "solvers/ep/announcer.hpp"
#include "solvers/ep/exact_fit.hpp"
#include "solvers/ep/inference.hpp"
#include "solvers/ep/standing.hpp"

namespace djist {
namespace ep {
namespace {

constexpr int iterations_per_round = 5;
/// Rounds without a switch, said or heard, after which a node stops although it has not converged.
constexpr int patience_rounds = 15;
/// A node turns cautious once its neighbourhood agrees this well, but not in its first rounds.
constexpr double cautious_agreement = 0.52;
constexpr int least_bold_rounds = 3;
/// A node that is still lost after an attempt starts again, and announces more eagerly: where no
/// coefficient stands out, only the pooling of weak hints finds the first indices.
constexpr int rounds_per_attempt = 8;
constexpr int last_attempt_rounds = 24;
constexpr int most_restarts = 8;
/// In log-odds: what each restart adds, the most that they add, and what caution takes away.
constexpr double eagerness_step = 0.3;
constexpr double most_eagerness = 1.5;
constexpr double reticence = 0.7;
/// How often an outvoted node starts again from its neighbours' word.
constexpr int most_rethinks = 2;

/// How much of its earlier rounds a node keeps in its answer, if it has not converged or is lost.
constexpr double wandering_memory = 0.7;
constexpr double lost_memory = 0.95;

constexpr double default_search_effort = 3;
/// A node searches harder if its neighbourhood has not agreed after some rounds, and less once it
/// has: the likeliest columns then hold the support, unless there is noise and no fit to be found.
constexpr int easy_rounds = 5;
constexpr int search_effort_factor = 4;

template <class Scalar>
class DjEp final : public Solver<Scalar> {
 public:
  DjEp(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : problem_(problem),
        m_(problem.a->rows()),
        n_(problem.a->cols()),
        max_steps_(settings.max_steps),
        neighbourhood_(n_, place.degree, false),
        prior_(m_, n_, place.degree),
        inference_(problem, prior_.count(), settings.threads),
        announcer_(m_, n_),
        answer_(n_),
        // With y = 0 the answer is zero, and there is nothing to tell.
        exact_(problem.y.squaredNorm() == 0),
        settled_(exact_) {
    const double effort = settings.parameter("search-effort").value_or(default_search_effort);
    if (effort > 0 && ExactFitSearch<Scalar>::suits(problem)) {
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
    if (attempt_rounds_ < last_attempt_rounds || !standing().is_lost()) {
      announcer_.announce(inference_.evidence(), prior_, cautious_ ? -reticence : eagerness(),
                          neighbourhood_, switches);
    }

    quiet_rounds_ = switches.empty() ? quiet_rounds_ + 1 : 0;
    settled_ = switches.empty() && (converged_ || quiet_rounds_ >= patience_rounds);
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
    snapshot.support_size = static_cast<Index>((answer_.probability.array() > 0.5).count());
    if (detailed) {
      Vector<Scalar> fitted(m_);
      problem_.a->apply(answer_.moments.mean * problem_.y.norm(), fitted);
      snapshot.residual_norm = (problem_.y - fitted).norm();
    }
    return snapshot;
  }

  void transfer(Archive& archive) override {
    archive(neighbourhood_, prior_, inference_, announcer_, answer_, total_credit_, steps_, rounds_,
            attempt_rounds_, restarts_, rethinks_, quiet_rounds_, converged_, cautious_, has_heard_,
            exact_, settled_);
  }

  Estimate<Scalar> estimate() const override {
    const double unit = problem_.y.norm();
    Estimate<Scalar> estimate;
    estimate.coefficients = answer_.moments.mean * unit;
    estimate.deviation = answer_.moments.variance.cwiseSqrt() * unit;
    estimate.probability = answer_.probability;
    if (exact_ && unit > 0) defer_on_unmeasured_indices(estimate);
    for (const double probability : estimate.probability) {
      estimate.support.push_back(probability > 0.5 ? 1 : 0);
    }
    estimate.unsure = !exact_ && (!converged_ || standing().is_doubtful());
    estimate.learned = {{"sparsity", estimate.probability.sum()},
                        {"noise_share", exact_ ? 0 : inference_.noise_share()},
                        {"exact_fit", exact_ ? 1 : 0},
                        {"agreement", prior_.agreement()},
                        {"bunching", prior_.bunching()},
                        {"restarts", restarts_ + rethinks_},
                        {"converged", converged_ ? 1 : 0}};
    return estimate;
  }

 private:
  void wake() {
    settled_ = exact_;
    quiet_rounds_ = 0;
  }

  double eagerness() const {
    return cautious_ ? 0 : std::min(eagerness_step * restarts_, most_eagerness);
  }

  /// Boldness finds the support and caution cleans it, so no node ends without both.
  void choose_phase() {
    const bool attempt_over = settled_ || attempt_rounds_ >= rounds_per_attempt;
    const bool stuck = attempt_over && (standing().is_lost() || standing().is_unconfirmed());
    const bool agreed =
        attempt_rounds_ >= least_bold_rounds && prior_.agreement() > cautious_agreement;
    if (stuck && restarts_ < most_restarts && neighbourhood_.live_degree() > 0) {
      ++restarts_;
      start_again();
    } else if (attempt_over && cautious_ && rethinks_ < most_rethinks && standing().is_outvoted()) {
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
    prior_.restart();
    inference_.restart(prior_.count());
    announcer_.restart();
    wake();
  }

  void infer() {
    prior_.read(neighbourhood_, eagerness());
    converged_ = false;
    for (int i = 0; i < iterations_per_round && !converged_ && steps_ < max_steps_; ++i, ++steps_) {
      converged_ = inference_.iterate(prior_, cautious_);
      prior_.learn(inference_.posterior().probability);
    }
    update_answer();
  }

  /// An iteration that wanders is better judged by its average, and its wandering is uncertainty.
  void update_answer() {
    const Posterior<Scalar>& latest = inference_.posterior();
    const double memory = standing().is_lost() ? lost_memory : converged_ ? 0 : wandering_memory;
    // Unit columns explain a unit y with an energy near 1; far more is a passing divergence.
    const double credit = std::pow(std::max(latest.moments.mean.squaredNorm() / 2, 1.0), -2);
    total_credit_ = memory * total_credit_ + credit;
    answer_.blend_in(latest, credit / total_credit_);
  }

  int swaps_now() const {
    if (prior_.agreement() > cautious_agreement) return swaps_ / search_effort_factor;
    return rounds_ > easy_rounds ? swaps_ * search_effort_factor : swaps_;
  }

  /// If the search succeeds, the node announces exactly that support and infers no more.
  bool find_exact_fit(Indices& switches) {
    if (!search_) return false;
    for (Index i = 0; i < n_; ++i) odds_[i] = inference_.evidence()[i] * prior_.odds(i);
    const auto fit = search_->search(odds_, swaps_now(), static_cast<std::uint32_t>(rounds_));
    if (fit) adopt(*fit, switches);
    return fit.has_value();
  }

  /// The columns of a structured matrix, such as one of signs, depend on each other by chance, and
  /// then a wrong support fits too. So if most neighbours hold an index that the node lacks, it
  /// tries theirs, and prefers a fit that they share more of.
  void reconsider_exact_fit(Indices& switches) {
    if (!search_ || rethinks_ >= most_rethinks || problem_.y.isZero(0)) return;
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
    answer_ = Posterior<Scalar>(n_);
    answer_.moments.mean = fit.coefficients;
    for (const Index i : fit.support) {
      answer_.probability[i] = 1;
      answer_.moments.variance[i] = fit.error * fit.error;
      neighbourhood_.announce(i, true, switches);
    }
    for (Index i = 0; i < n_; ++i) {
      if (answer_.probability[i] == 0) neighbourhood_.announce(i, false, switches);
    }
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

  Standing standing() const {
    return {static_cast<double>(m_), inference_.noise_share(), prior_, neighbourhood_,
            answer_.probability};
  }

  const LocalProblem<Scalar>& problem_;
  Index m_;
  Index n_;
  std::int64_t max_steps_;
  Neighbourhood neighbourhood_;
  SupportPrior prior_;
  Inference<Scalar> inference_;
  Announcer announcer_;
  std::optional<ExactFitSearch<Scalar>> search_;
  int swaps_ = 0;
  Vector<double> odds_;

  Posterior<Scalar> answer_;
  double total_credit_ = 0;
  std::int64_t steps_ = 0;
  /// The rounds in which this node worked.
  std::int64_t rounds_ = 0;
  std::int64_t attempt_rounds_ = 0;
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
}  // namespace ep

Algorithm dj_ep_algorithm() {
  Algorithm algorithm = describe_algorithm<ep::DjEp>(
      "dj-ep", "expectation propagation on each node: the most accurate, for the fewest bits",
      {{.name = "search-effort",
        .help = "Columns swapped in each round, for each measurement, in search of an exact fit; "
                "0 turns the search off (default 3)",
        .kind = Parameter::Kind::count,
        .most = 10'000}});
  algorithm.always_rescales = true;
  return algorithm;
}

}  // namespace djist
