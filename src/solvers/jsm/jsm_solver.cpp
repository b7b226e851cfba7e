// DJ-EP for signals with a common part. Each node is a site of expectation propagation; the sites
// are summed up a spanning tree, and the root sends back the change in its estimate.

#include "djist/common/error.hpp"
#include "solvers/jsm/fusion.hpp"
#include "solvers/jsm/jsm.hpp"
#include "solvers/jsm/majority.hpp"
#include "solvers/jsm/site.hpp"
#include "solvers/jsm/tree_relay.hpp"

namespace djist {
namespace jsm {
namespace {

/// What goes up the tree in a sweep. All but the evidence come once.
enum class Sweep : std::uint8_t { survey, probe, evidence, majority, none };

/// A node's work on one tree.
template <class Scalar>
class Sweeps {
 public:
  Sweeps(const LocalProblem<Scalar>& problem, const Vector<double>& column_norms,
         const Shape& shape, std::size_t children)
      : problem_(problem),
        column_norms_(column_norms),
        shape_(shape),
        subtree_(column_norms, safe_norm(problem.y), problem.a->rows()),
        units_{0, Vector<double>::Zero(shape.n)},
        belief_(shape),
        report_(shape),
        children_(children, Child{.report = report_}),
        fusion_(shape) {}

  Sweep sweep() const { return sweep_; }
  const Belief& belief() const { return belief_; }
  const Units& units() const { return units_; }
  /// What the last sweep moved from all private parts to the common one; empty before it.
  const Reals& shift() const { return shift_; }
  /// Null until the units are known.
  const Site<Scalar>* site() const { return site_.get(); }

  /// Adds the children's messages to this node's own. Returns the message for the parent or, on the
  /// root, the answer, which it has then taken itself.
  Values gather(TreeRelay& relay) {
    std::vector<Values> heard(children_.size());
    for (std::size_t child = 0; child < heard.size(); ++child) {
      heard[child] = relay.take_from_child(child);
    }
    Values values;
    Passage out = Passage::writing(values);
    if (sweep_ == Sweep::survey) {
      gather_surveys(heard, relay.is_root(), out);
    } else if (sweep_ == Sweep::probe) {
      gather_probes(heard, relay.is_root(), out);
    } else if (sweep_ == Sweep::majority) {
      gather_majority(heard, relay.is_root(), out);
    } else {
      gather_evidence(heard, relay.is_root(), out);
    }
    return values;
  }

  void take_answer(const Values& values) {
    Passage in = Passage::reading(values);
    if (sweep_ == Sweep::survey) return pass_units(in, Units(units_));
    if (sweep_ == Sweep::majority) return pass_shift(in, own_vote());
    pass_verdict(in, {.mean = belief_.mean});
  }

  void transfer(Archive& archive) {
    archive(sweep_, subtree_, units_, belief_, report_, fusion_, shift_);
    for (Child& child : children_) archive(child.nodes, child.rows, child.report);
    if (sweep_ == Sweep::survey || units_.is_zero()) return;
    if (!site_) site_ = std::make_unique<Site<Scalar>>(problem_, column_norms_, units_, shape_);
    archive(*site_);
  }

 private:
  struct Child {
    double nodes = 0;
    double rows = 0;
    Report report;
  };

  void gather_surveys(const std::vector<Values>& heard, bool is_root, Passage& out) {
    for (std::size_t child = 0; child < heard.size(); ++child) {
      Passage in = Passage::reading(heard[child]);
      Survey survey = subtree_;
      survey.pass(in, subtree_);
      children_[child].nodes = survey.nodes;
      children_[child].rows = survey.rows;
      subtree_ += survey;
    }
    if (is_root) return pass_units(out, subtree_.units());
    Survey(subtree_).pass(out, subtree_);
  }

  void gather_probes(const std::vector<Values>& heard, bool is_root, Passage& out) {
    Probe sum = site_->probe();
    for (std::size_t child = 0; child < heard.size(); ++child) {
      Passage in = Passage::reading(heard[child]);
      Probe probe = sum;
      probe.pass(in, children_[child].nodes, sum);
      sum += probe;
    }
    if (!is_root) return Probe(sum).pass(out, subtree_.nodes, sum);
    pass_verdict(out, fusion_.begin(subtree_, sum.overlap(subtree_.nodes)));
  }

  void gather_evidence(const std::vector<Values>& heard, bool is_root, Passage& out) {
    Evidence sum = site_->weigh(belief_);
    for (std::size_t slot = 0; slot < heard.size(); ++slot) {
      Passage in = Passage::reading(heard[slot]);
      Child& child = children_[slot];
      child.report.pass(in, shape_, belief_, child.nodes, sum, child.rows);
      sum += child.report.evidence(child.rows);
    }
    if (!is_root) return report_.pass(out, shape_, belief_, subtree_.nodes, sum, subtree_.rows);
    pass_verdict(out, fusion_.judge(sum, belief_));
    fusion_.follow(belief_);
  }

  Majority own_vote() const {
    return {shape_, belief_.resolution.value(), to_reals(site_->private_part().mean)};
  }

  void gather_majority(const std::vector<Values>& heard, bool is_root, Passage& out) {
    Majority sum = own_vote();
    for (std::size_t child = 0; child < heard.size(); ++child) {
      Passage in = Passage::reading(heard[child]);
      Majority vote = sum;
      vote.pass(in, children_[child].nodes);
      sum += vote;
    }
    if (!is_root) return sum.pass(out, subtree_.nodes);
    pass_shift(out, sum);
  }

  void pass_shift(Passage& passage, const Majority& majority) {
    shift_ = majority.pass_winners(passage);
    sweep_ = Sweep::none;
  }

  void pass_units(Passage& passage, const Units& target) {
    units_.pass(passage, target);
    sweep_ = units_.is_zero() ? Sweep::none : Sweep::probe;
    if (units_.is_zero()) return;
    site_ = std::make_unique<Site<Scalar>>(problem_, column_norms_, units_, shape_);
  }

  void pass_verdict(Passage& passage, const Verdict& verdict) {
    belief_.pass(passage, shape_, verdict);
    site_->follow(belief_);
    report_.follow(belief_);
    for (Child& child : children_) child.report.follow(belief_);
    const Sweep last = shape_.has_private_part() ? Sweep::majority : Sweep::none;
    sweep_ = belief_.is_final() ? last : Sweep::evidence;
  }

  const LocalProblem<Scalar>& problem_;
  const Vector<double>& column_norms_;
  Shape shape_;
  Sweep sweep_ = Sweep::survey;
  Survey subtree_;
  Units units_;
  Belief belief_;
  Report report_;
  Reals shift_;
  std::vector<Child> children_;
  std::unique_ptr<Site<Scalar>> site_;
  /// Used on the root alone.
  Fusion fusion_;
};

template <class Scalar>
class JsmSolver final : public Solver<Scalar> {
 public:
  JsmSolver(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : problem_(problem),
        shape_{settings.model, problem.a->cols(), parts_of<Scalar>},
        column_norms_(problem.a->column_norms()),
        max_steps_(settings.max_steps),
        relay_(place) {
    if (!std::isfinite(safe_norm(column_norms_)) || !std::isfinite(safe_norm(problem.y))) {
      throw InputError("the norm of y or of A is too large for double precision");
    }
    start();
  }

  Protocol protocol() const override {
    constexpr Index most_scalars = 16;
    return {.n = shape_.n,
            .meaning = Protocol::Meaning::list,
            .most_values = shape_.reals() + shape_.n + most_scalars};
  }

  Status advance(Outbox& outbox) override {
    if (!relay_.open(outbox)) return Status::working;
    if (const Values answer = relay_.take_from_parent(); !answer.empty()) {
      if (sweeps_->sweep() == Sweep::evidence) ++steps_;
      sweeps_->take_answer(answer);
      relay_.send_down(answer, outbox);
      awaits_answer_ = false;
    }
    const Sweep sweep = sweeps_->sweep();
    const bool at_limit = sweep == Sweep::evidence && steps_ >= max_steps_;
    if (sweep != Sweep::none && !at_limit && !awaits_answer_ && relay_.has_all_children()) {
      if (relay_.is_root()) {
        if (sweep == Sweep::evidence) ++steps_;
        relay_.send_down(sweeps_->gather(relay_), outbox);
      } else {
        relay_.send_up(sweeps_->gather(relay_), outbox);
        awaits_answer_ = true;
      }
    }
    if (at_limit) return Status::exhausted;
    if (sweeps_->sweep() == Sweep::none || relay_.has_given_up()) return Status::settled;
    relay_.close(outbox);
    return Status::working;
  }

  void receive(int slot, const Message& message) override {
    if (relay_.receive(slot, message)) start();
  }

  void drop_neighbour(int slot) override {
    // A node that has the answer needs nobody. One that lacks it will raise the alarm.
    if (sweeps_->sweep() != Sweep::none && relay_.drop(slot)) start();
  }

  std::int64_t steps() const override { return steps_; }

  Snapshot snapshot(bool detailed) const override {
    const Estimate<Scalar> now = estimate();
    Snapshot snapshot;
    snapshot.support_size = static_cast<Index>(std::ranges::count(now.support, 1));
    if (detailed) snapshot.residual_norm = residual_norm(now.coefficients);
    return snapshot;
  }

  void transfer(Archive& archive) override {
    archive(relay_);
    if (archive.restoring()) start();
    archive(*sweeps_, awaits_answer_, steps_);
  }

  Estimate<Scalar> estimate() const override {
    const Belief& belief = sweeps_->belief();
    const Units& units = sweeps_->units();
    Estimate<Scalar> result = common_part(belief);
    if (const Site<Scalar>* site = sweeps_->site()) {
      add_private_part(site->private_part(), result);
      result.learned["noise_share"] = site->noise(belief);
    }
    for (Index i = 0; i < shape_.n; ++i) {
      const bool known = units.is_measured(i) && !units.is_zero();
      const double unit = known ? std::exp2(units.log_y - units.log_columns[i]) : 0;
      result.coefficients[i] *= unit;
      result.common[i] *= unit;
      result.deviation[i] = std::sqrt(result.deviation[i]) * unit;
      result.support.push_back(known && result.probability[i] > 0.5 ? 1 : 0);
    }
    result.unsure = result.unsure || (belief.phase != Phase::converged && !units.is_zero());
    result.learned["sparsity"] = result.probability.sum();
    result.learned["converged"] = result.unsure ? 0 : 1;
    return result;
  }

 private:
  void start() {
    sweeps_ = std::make_unique<Sweeps<Scalar>>(problem_, column_norms_, shape_, relay_.children());
    awaits_answer_ = false;
  }

  double residual_norm(const Vector<Scalar>& x) const {
    Vector<Scalar> fitted(problem_.a->rows());
    problem_.a->apply(x, fitted);
    return safe_norm<Scalar>(problem_.y - fitted);
  }

  // In these three, `deviation` holds the variance, and all is in the agreed units.

  Estimate<Scalar> common_part(const Belief& belief) const {
    Estimate<Scalar> result;
    result.coefficients = result.common = from_reals<Scalar>(belief.mean);
    result.probability.resize(shape_.n);
    result.deviation.resize(shape_.n);
    for (Index i = 0; i < shape_.n; ++i) {
      const double so_far = belief.is_zero_at(i, shape_) ? 0 : 1;
      const double on = result.probability[i] = belief.is_final() ? belief.probability[i] : so_far;
      const double doubt = on > 0 ? (1 - on) / on * std::norm(result.common[i]) : 0;
      // A probability that was rounded to 0 may be up to half a step.
      result.deviation[i] = std::max(on, 1.0 / 32) * belief.variance.value() + doubt;
    }
    return result;
  }

  /// Moves the majority's value at each index from the private part to the common one.
  void apply_shift(PrivatePart<Scalar>& own, Estimate<Scalar>& result) const {
    const Vector<Scalar> shift = from_reals<Scalar>(sweeps_->shift());
    const double resolution = sweeps_->belief().resolution.value();
    for (Index i = 0; i < shift.size(); ++i) {
      if (shift[i] == Scalar()) continue;
      const Scalar signal = result.common[i] + own.mean[i];
      const bool is_common = shape_.model == SignalModel::jsm3 ||
                             std::abs(result.common[i] + shift[i]) > resolution / 2;
      result.common[i] = is_common ? result.common[i] + shift[i] : Scalar();
      result.probability[i] = is_common ? 1 : 0;
      const bool is_private = std::abs(signal - result.common[i]) > resolution;
      own.mean[i] = is_private ? signal - result.common[i] : Scalar();
      own.probability[i] = is_private ? 1 : 0;
    }
  }

  void add_private_part(PrivatePart<Scalar> own, Estimate<Scalar>& result) const {
    if (own.mean.size() == 0) return;
    apply_shift(own, result);
    result.learned["common_sparsity"] = result.probability.sum();
    result.learned["private_sparsity"] = own.probability.sum();
    result.unsure = own.is_doubtful;
    result.coefficients = result.common + own.mean;
    result.deviation += own.variance;
    result.probability.array() += (1 - result.probability.array()) * own.probability.array();
  }

  const LocalProblem<Scalar>& problem_;
  Shape shape_;
  Vector<double> column_norms_;
  std::int64_t max_steps_;
  TreeRelay relay_;
  std::unique_ptr<Sweeps<Scalar>> sweeps_;
  bool awaits_answer_ = false;
  /// The sweeps of evidence that this node has seen answered.
  std::int64_t steps_ = 0;
};

}  // namespace
}  // namespace jsm

template <class Scalar>
std::unique_ptr<Solver<Scalar>> make_jsm_solver(const LocalProblem<Scalar>& problem,
                                                const Place& place, const Settings& settings) {
  const std::string option = "--model " + name_of(settings.model);
  if (settings.model != SignalModel::common && !jsm::ScaledSystem<Scalar>::can_hold(*problem.a)) {
    throw InputError(option +
                     " needs A's columns, with m or n at most 1,024, and unless A is "
                     "dense, m n at most 2^24; --model common has no such limit");
  }
  return std::make_unique<jsm::JsmSolver<Scalar>>(problem, place, settings);
}

template std::unique_ptr<Solver<double>> make_jsm_solver(const LocalProblem<double>&, const Place&,
                                                         const Settings&);
template std::unique_ptr<Solver<Complex>> make_jsm_solver(const LocalProblem<Complex>&,
                                                          const Place&, const Settings&);

}  // namespace djist
