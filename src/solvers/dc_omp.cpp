#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "common/require.hpp"
#include "djist/solvers/registry.hpp"
#include "operators/column_pass.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/builtin.hpp"

namespace djist {
namespace {

/// What DC-OMP 1 and 2 share (Wimalajeewa and Varshney, "OMP based joint sparsity pattern recovery
/// under communication constraints"): orthogonal matching pursuit that grows its support by votes.
template <class Scalar>
class GreedySolver : public Solver<Scalar> {
 public:
  void drop_neighbour(int /*slot*/) override {}
  std::int64_t steps() const override { return steps_; }
  Snapshot snapshot(bool detailed) const override {
    return {size_, detailed ? safe_norm(residual_) : 0};
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> estimate;
    estimate.support = support_;
    estimate.coefficients = least_squares(*problem_.a, indices_of(support_), problem_.y);
    return estimate;
  }

  void transfer(Archive& archive) override {
    archive(support_, size_, steps_, residual_, directions_);
  }

 protected:
  GreedySolver(const LocalProblem<Scalar>& problem, const Settings& settings)
      : problem_(problem),
        sparsity_(static_cast<Index>(settings.parameter("sparsity").value_or(0))),
        max_steps_(settings.max_steps),
        support_(problem.a->cols(), 0),
        residual_(problem.y),
        pass_(*problem.a, settings.threads) {
    require(sparsity_ <= n(), "--sparsity " + std::to_string(sparsity_) +
                                  " exceeds the signal's length, n = " + std::to_string(n()));
  }

  Index n() const { return problem_.a->cols(); }
  Status status() const {
    if (size_ >= sparsity_) return Status::settled;
    return steps_ >= max_steps_ ? Status::exhausted : Status::working;
  }

  /// |A^H r|; for snapshots, its root mean square.
  Vector<double> correlations() {
    const Eigen::Index m = problem_.a->rows();
    if (residual_.size() == m) return pass_.correlate(residual_).cwiseAbs();
    Vector<double> energies = Vector<double>::Zero(n());
    for (Eigen::Index first = 0; first < residual_.size(); first += m) {
      energies += pass_.correlate(residual_.segment(first, m)).cwiseAbs2();
    }
    return (energies * (static_cast<double>(m) / static_cast<double>(residual_.size())))
        .cwiseSqrt();
  }

  /// The index outside the support with the highest score; the lowest such index on a tie.
  Index best_candidate(const Vector<double>& scores) const {
    Index best = -1;
    for (Index i = 0; i < n(); ++i) {
      if (support_[i] == 0 && (best < 0 || scores[i] > scores[best])) best = i;
    }
    return best;
  }

  /// Adds the indices proposed at least twice, most votes first, or failing that `own`. Nodes that
  /// all saw the same proposals (`common`) take the lowest in place of their own, and so stay
  /// alike.
  void grow(const Indices& proposals, Index own, bool common) {
    std::map<Index, int> votes;
    for (const Index i : proposals) {
      if (support_[i] == 0) ++votes[i];
    }
    Indices winners;
    for (const auto& [index, count] : votes) {
      if (count >= 2) winners.push_back(index);
    }
    std::ranges::stable_sort(winners, std::greater(), [&votes](Index i) { return votes[i]; });
    if (winners.empty()) winners.push_back(common && !votes.empty() ? votes.begin()->first : own);
    for (const Index i : winners) {
      if (size_ < sparsity_) add(i);
    }
    ++steps_;
  }

  const LocalProblem<Scalar>& problem_;

 private:
  /// Keeps the residual that of the least-squares fit, by Gram-Schmidt on the chosen columns.
  void add(Index i) {
    support_[i] = 1;
    ++size_;
    Vector<Scalar> direction(problem_.a->rows());
    problem_.a->extract({&i, 1}, direction.data());
    const double length = safe_norm(direction);
    // The second pass removes what rounding left of the first.
    for (int pass = 0; pass < 2; ++pass) {
      for (const auto& earlier : directions_) direction -= earlier.dot(direction) * earlier;
    }
    const double remaining = safe_norm(direction);
    if (remaining <= 1e-12 * length) return;
    for (Scalar& entry : direction) entry /= remaining;
    for (Eigen::Index first = 0; first < residual_.size(); first += direction.size()) {
      auto snapshot = residual_.segment(first, direction.size());
      snapshot -= direction.dot(snapshot) * direction;
    }
    directions_.push_back(std::move(direction));
  }

  Index sparsity_;
  std::int64_t max_steps_;
  Indicator support_;
  Index size_ = 0;
  std::int64_t steps_ = 0;
  Vector<Scalar> residual_;
  ColumnPass<Scalar> pass_;
  std::vector<Vector<Scalar>> directions_;
};

/// Describes a GreedySolver, which takes the sparsity besides its own `parameters`.
template <template <class> class Greedy>
Algorithm greedy_algorithm(const char* name, const char* description,
                           std::vector<Parameter> parameters = {}) {
  const char* help = "The size of the support, which DC-OMP must be told";
  parameters.insert(parameters.begin(),
                    Parameter{"sparsity", help, Parameter::Kind::count, 1, 2e9, true});
  Algorithm algorithm = describe_algorithm<Greedy>(name, description, std::move(parameters));
  algorithm.needs_columns = algorithm.takes_snapshots = algorithm.takes_gaps = true;
  algorithm.solves_alone = algorithm.needs_rounds = true;
  return algorithm;
}

/// DC-OMP 1: in each round a node proposes one index to its neighbours.
template <class Scalar>
class DcOmp1 final : public GreedySolver<Scalar> {
 public:
  DcOmp1(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : GreedySolver<Scalar>(problem, settings), sees_all_(place.complete_graph) {}

  Protocol protocol() const override {
    return {.n = this->n(), .meaning = Protocol::Meaning::list};
  }

  Status advance(Outbox& outbox) override {
    if (own_ >= 0) this->grow(proposals_, std::exchange(own_, -1), sees_all_);
    proposals_.clear();
    if (this->status() != Status::working) return this->status();
    own_ = this->best_candidate(this->correlations());
    // A node that measured nothing has no opinion, and two of them would elect index 0.
    if (!this->problem_.y.isZero(0)) {
      proposals_.push_back(own_);
      outbox.to_all.indices.push_back(own_);
    }
    return Status::working;
  }

  void receive(int /*slot*/, const Message& message) override {
    proposals_.insert(proposals_.end(), message.indices.begin(), message.indices.end());
  }

  void transfer(Archive& archive) override {
    GreedySolver<Scalar>::transfer(archive);
    archive(own_, proposals_);
  }

 private:
  bool sees_all_;
  Index own_ = -1;
  Indices proposals_;
};

/// DC-OMP 2. One step takes a round in which neighbours share their correlations, then one round
/// for each hop of the flood that takes every node's proposal to all others.
template <class Scalar>
class DcOmp2 final : public GreedySolver<Scalar> {
 public:
  DcOmp2(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : GreedySolver<Scalar>(problem, settings),
        word_bits_(static_cast<int>(settings.parameter("q").value_or(16))),
        levels_(std::ldexp(1.0, word_bits_)),
        plan_(place.flood_plan()),
        proposals_(place.nodes, unknown) {}

  Protocol protocol() const override {
    return {.n = this->n(),
            .meaning = Protocol::Meaning::list,
            .longest_list = static_cast<Index>(proposals_.size()),
            .word_count = this->n(),
            .word_bits = word_bits_};
  }

  Status advance(Outbox& outbox) override {
    if (phase_ == sharing) proposals_[plan_.node] = this->best_candidate(scores_);
    if (phase_ != idle && ++phase_ < std::ssize(plan_.hops)) {
      forward(outbox);
      return Status::working;
    }
    if (phase_ != idle) elect();
    if (this->status() == Status::working) share_correlations(outbox);
    return this->status();
  }

  void receive(int slot, const Message& message) override {
    if (phase_ == sharing) {
      for (Index i = 0; i < std::ssize(message.words); ++i) {
        scores_[i] += message.words[i] / (levels_ - message.words[i]);
      }
    } else if (phase_ != idle) {
      const auto& origins = plan_.hops[phase_].receive[slot];
      for (std::size_t j = 0; j < std::min(origins.size(), message.indices.size()); ++j) {
        proposals_[origins[j]] = message.indices[j];
      }
    }
  }

  void transfer(Archive& archive) override {
    GreedySolver<Scalar>::transfer(archive);
    archive(phase_, scores_, proposals_);
  }

 private:
  static constexpr Index unknown = -1;
  /// Phases from 0 up are the hops of the flood.
  static constexpr std::int32_t idle = -2;
  static constexpr std::int32_t sharing = -1;

  /// Maps [0, infinity) onto q-bit words by rounding c / (1 + c). The rule is fixed, so no scale
  /// has to be sent beside the words; it is finest for magnitudes up to a few, as rescaled data
  /// has.
  void share_correlations(Outbox& outbox) {
    phase_ = sharing;
    scores_ = this->correlations();
    for (const double score : scores_) {
      const double level = std::round((1 - 1 / (1 + score)) * levels_);
      outbox.to_all.words.push_back(static_cast<std::uint32_t>(std::min(levels_ - 1, level)));
    }
  }

  void forward(Outbox& outbox) const {
    for (const auto& origins : plan_.hops[phase_].send) {
      Message& message = outbox.to_each.emplace_back();
      for (const int origin : origins) {
        // A node on the way has gone silent. Position tells the origin, so the list ends here.
        if (proposals_[origin] == unknown) break;
        message.indices.push_back(proposals_[origin]);
      }
    }
  }

  void elect() {
    Indices known = proposals_;
    std::erase(known, unknown);
    this->grow(known, proposals_[plan_.node], true);
    std::fill(proposals_.begin(), proposals_.end(), unknown);
    phase_ = idle;
  }

  int word_bits_;
  double levels_;
  FloodPlan plan_;
  std::int32_t phase_ = idle;
  Vector<double> scores_;
  Indices proposals_;
};

}  // namespace

Algorithm dc_omp1_algorithm() {
  return greedy_algorithm<DcOmp1>("dc-omp1", "greedy, sharing proposals with neighbours");
}

Algorithm dc_omp2_algorithm() {
  return greedy_algorithm<DcOmp2>(
      "dc-omp2", "greedy, sharing correlations and flooding proposals",
      {{"q", "Bits for each correlation (16)", Parameter::Kind::count, 1, 32}});
}

}  // namespace djist
