// Decentralized consensus ADMM for the Lasso (Mateos, Bazerque and Giannakis), with quantised
// messages. Node v repeats
//
//   x <- argmin |y - A x|^2 / 2 + lambda_v |x|_1 + Re p^H x + rho sum_u |x - (z_v + z_u) / 2|^2
//   p <- p + rho sum_u (z_v - z_u)
//
// where z_u is node u's x as its neighbours know it.
//
// For the group Lasso, the nodes agree instead on a size g for each index, and |x|_1 becomes the
// sum of (|x|^2 / g + g) / 2. Over all nodes, that is least where g is the root mean square of
// their x.

#include "djist/common/error.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/builtin.hpp"
#include "solvers/dj_ep/common/passage.hpp"

namespace djist {
namespace ep {
namespace {

// The defaults are the best of a grid, on one common signal with n = 100, k = 10, m = 6 and 40 dB.
constexpr double default_lasso_weight = 0.001;
constexpr double default_consensus_penalty = 0.06;
constexpr double default_quantiser_step = 2;
constexpr double default_consensus_tolerance = 3e-4;
// These are from a grid in the paper's setting.
constexpr double default_group_weight = 0.03;
constexpr double default_group_penalty = 0.03;
constexpr double default_group_tolerance = 2e-3;
constexpr int proximal_steps = 20;

template <class Scalar>
class ConsensusAdmm final : public Solver<Scalar> {
 public:
  ConsensusAdmm(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : problem_(problem),
        n_(problem.a->cols()),
        max_steps_(settings.max_steps),
        grouped_(settings.model == SignalModel::support),
        penalty_(settings.parameter("consensus-penalty")
                     .value_or(grouped_ ? default_group_penalty : default_consensus_penalty)),
        coarseness_(settings.parameter("quantiser-step").value_or(default_quantiser_step)),
        tolerance_(settings.parameter("consensus-tolerance")
                       .value_or(grouped_ ? default_group_tolerance : default_consensus_tolerance)),
        x_(Vector<Scalar>::Zero(n_)),
        sent_{grouped_ ? Reals(Reals::Zero(n_)) : to_reals(x_)},
        neighbours_(place.degree, Neighbour{sent_, sent_.x}) {
    // A and y are divided by the columns' mean norm, so that one penalty suits every node.
    const double norm = safe_norm(problem.a->column_norms()) / std::sqrt(n_);
    if (!std::isfinite(norm * norm) || (norm > 0 && !std::isnormal(norm * norm))) {
      throw InputError("A is too large or too small for consensus-admm; change its units");
    }
    scale_ = norm > 0 ? 1 / norm : 0;
    lipschitz_ = 1.05 * scale_ * scale_ * squared_spectral_norm(*problem.a, 1e-3, 1);
    weight_ = settings.parameter("lasso-weight").value_or(default_lasso_weight) *
              data_gradient(x_).cwiseAbs().maxCoeff();
    if (grouped_) weight_ = settings.parameter("lasso-weight").value_or(default_group_weight);
  }

  Protocol protocol() const override {
    return {.n = n_, .meaning = Protocol::Meaning::list, .most_values = n_ * parts_of<Scalar> + 1};
  }

  Status advance(Outbox& outbox) override {
    if (settled_ || outbox.is_muted) return Status::settled;
    if (steps_ >= max_steps_) return Status::exhausted;
    ++steps_;
    Reals pull = Reals::Zero(sent_.x.size());
    Reals disagreement = pull;
    int degree = 0;
    for (Neighbour& neighbour : neighbours_) {
      if (neighbour.dropped) continue;
      ++degree;
      disagreement += sent_.x - neighbour.heard.x;
      neighbour.dual += penalty_ * (sent_.x - neighbour.heard.x);
      pull += penalty_ * (sent_.x + neighbour.heard.x) - neighbour.dual;
    }
    const Reals x = minimise(pull, 2 * penalty_ * degree);
    const Reals change = x - sent_.x;
    const double bound = tolerance_ * safe_norm(x);
    settled_ = safe_norm(change) <= bound && safe_norm(disagreement) <= degree * bound;
    if (settled_) return Status::settled;
    Passage out = Passage::writing(outbox.to_all.values);
    sent_.pass(out, x, coarseness_ * safe_norm(change) / std::sqrt(change.size()));
    return Status::working;
  }

  void receive(int slot, const Message& message) override {
    Passage in = Passage::reading(message.values);
    neighbours_[slot].heard.pass(in, sent_.x, 1);
    settled_ = false;
  }

  void drop_neighbour(int slot) override {
    neighbours_[slot].dropped = true;
    settled_ = false;
  }

  std::int64_t steps() const override { return steps_; }

  Snapshot snapshot(bool detailed) const override {
    Snapshot snapshot;
    snapshot.support_size = static_cast<Index>((x_.array() != Scalar()).count());
    if (detailed) snapshot.residual_norm = safe_norm(residual(x_));
    return snapshot;
  }

  void transfer(Archive& archive) override {
    archive(x_, sent_, steps_, settled_);
    for (Neighbour& neighbour : neighbours_) {
      archive(neighbour.heard, neighbour.dual, neighbour.dropped);
    }
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> result;
    result.coefficients = x_;
    if (grouped_) {
      // A size that should be zero only tends there.
      result.coefficients =
          (sent_.x.array() > 10 * tolerance_ * safe_norm(sent_.x)).select(x_, Scalar());
    } else {
      result.common = x_;
    }
    for (const Scalar value : result.coefficients)
      result.support.push_back(value != Scalar() ? 1 : 0);
    return result;
  }

 private:
  /// A node's x as both ends of a link know it. The step is a power of the square root of 2.
  struct Known {
    void pass(Passage& passage, const Reals& target, double step) {
      exponent += passage.integer(step > 0 ? 2 * std::log2(step) - exponent : 0);
      const double size = std::exp2(exponent / 2.0);
      for (Index i = 0; i < x.size(); ++i) passage.change(x[i], target[i], size);
    }
    void transfer(Archive& archive) { archive(x, exponent); }

    Reals x;
    std::int32_t exponent = 0;
  };
  struct Neighbour {
    Known heard;
    /// This link's term of p, so that it can go if the neighbour does.
    Reals dual;
    bool dropped = false;
  };

  Vector<Scalar> residual(const Vector<Scalar>& x) const {
    Vector<Scalar> fitted(problem_.a->rows());
    problem_.a->apply(x, fitted);
    return fitted - problem_.y;
  }

  Vector<Scalar> data_gradient(const Vector<Scalar>& x) const {
    Vector<Scalar> gradient(n_);
    problem_.a->apply_adjoint(residual(x) * scale_, gradient);
    return gradient * scale_;
  }

  /// Accelerated proximal gradient steps, from the last x. Returns what the nodes must agree on.
  Reals minimise(const Reals& pull, double stiffness) {
    const double on_x = grouped_ ? 0 : stiffness;
    const double curvature = lipschitz_ + on_x;
    Reals sizes = Reals::Zero(n_);
    const Vector<Scalar> pull_on_x = grouped_ ? Vector<Scalar>::Zero(n_) : from_reals<Scalar>(pull);
    const double root = std::sqrt(on_x / curvature);
    const double momentum = std::min((1 - root) / (1 + root), 0.9);
    const double threshold = weight_ / curvature;
    Vector<Scalar> ahead = x_;
    for (int step = 0; curvature > 0 && step < proximal_steps; ++step) {
      Vector<Scalar> next = ahead - (data_gradient(ahead) + on_x * ahead - pull_on_x) / curvature;
      for (Index i = 0; i < n_; ++i) {
        const double size = std::abs(next[i]);
        if (grouped_) {
          sizes[i] = best_size(size, threshold, pull[i], stiffness);
          next[i] *= sizes[i] / (sizes[i] + threshold);
        } else {
          next[i] = size > threshold ? next[i] * (1 - threshold / size) : Scalar();
        }
      }
      ahead = next + momentum * (next - x_);
      x_ = std::move(next);
    }
    return grouped_ ? sizes : to_reals(x_);
  }

  /// The g that the proximal step leaves for a value of this magnitude. The cost's slope in g rises
  /// and is concave, so Newton's steps climb to its root.
  double best_size(double magnitude, double threshold, double pull, double stiffness) const {
    double g = std::max(magnitude - threshold, 0.0);
    for (double change = 1; stiffness > 0 && std::abs(change) > 1e-9 * (g + threshold);) {
      const double data = weight_ * std::pow(magnitude / (g + threshold), 2);
      change = std::max(
          -g, (pull - stiffness * g + (data - weight_) / 2) / (stiffness + data / (g + threshold)));
      g += change;
    }
    return g;
  }

  const LocalProblem<Scalar>& problem_;
  Index n_;
  std::int64_t max_steps_;
  bool grouped_;
  double penalty_;
  double coarseness_;
  double tolerance_;
  double scale_ = 1;
  double lipschitz_ = 0;
  double weight_ = 0;

  Vector<Scalar> x_;
  Known sent_;
  std::vector<Neighbour> neighbours_;
  std::int64_t steps_ = 0;
  bool settled_ = false;
};

}  // namespace
}  // namespace ep

Algorithm consensus_admm_algorithm() {
  Algorithm algorithm = describe_algorithm<ep::ConsensusAdmm>(
      "consensus-admm", "the yardstick for one common signal: decentralized ADMM for the Lasso",
      {{"lasso-weight",
        "A node's weight of |x|_1, over its largest |A^H y| (default 0.001);\nfor group-lasso, of "
        "each index's rms over the nodes (0.03)"},
       {"consensus-penalty",
        "The weight of disagreement with a neighbour (default 0.06; group-lasso 0.03)"},
       {"quantiser-step", "The step of a message, over the rms change in x (default 2)"},
       {"consensus-tolerance",
        "Stop at this relative change and disagreement (default 3e-4; group-lasso 2e-3)"}});
  algorithm.needs_rounds = true;
  return algorithm;
}

Algorithm group_lasso_algorithm() {
  Algorithm algorithm = consensus_admm_algorithm();
  algorithm.name = "group-lasso";
  algorithm.description = "the yardstick for one support: decentralized ADMM for the group Lasso";
  algorithm.always_rescales = true;
  return algorithm;
}

}  // namespace djist
