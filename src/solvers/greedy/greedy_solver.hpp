#pragma once

#include <algorithm>
#include <map>
#include <utility>

#include "common/require.hpp"
#include "djist/solvers/registry.hpp"
#include "operators/column_pass.hpp"
#include "operators/linear_algebra.hpp"

namespace djist {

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

}  // namespace djist
