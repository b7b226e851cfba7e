// Decentralized consensus ADMM for the Lasso (Mateos, Bazerque and Giannakis), with quantised
// messages. Node v repeats
//
//   x <- argmin |y - A x|^2 / 2 + lambda_v |x|_1 + Re p^H x + rho sum_u |x - (z_v + z_u) / 2|^2
//   p <- p + rho sum_u (z_v - z_u)
//
// where z_u is node u's x as its neighbours know it.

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
constexpr int proximal_steps = 20;

template <class Scalar>
class ConsensusAdmm final : public Solver<Scalar> {
 public:
  ConsensusAdmm(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : problem_(problem),
        n_(problem.a->cols()),
        max_steps_(settings.max_steps),
        penalty_(settings.parameter("consensus-penalty").value_or(default_consensus_penalty)),
        coarseness_(settings.parameter("quantiser-step").value_or(default_quantiser_step)),
        tolerance_(settings.parameter("consensus-tolerance").value_or(default_consensus_tolerance)),
        x_(Vector<Scalar>::Zero(n_)),
        sent_{to_reals(x_)},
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
  }

  Protocol protocol() const override {
    return {.n = n_, .meaning = Protocol::Meaning::list, .most_values = n_ * parts_of<Scalar> + 1};
  }

  Status advance(Outbox& outbox) override {
    if (settled_) return Status::settled;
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
    minimise(from_reals<Scalar>(pull), 2 * penalty_ * degree);

    const Reals x = to_reals(x_);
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
    result.coefficients = result.common = x_;
    for (const Scalar value : x_) result.support.push_back(value != Scalar() ? 1 : 0);
    return result;
  }

 private:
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

  /// Accelerated proximal gradient steps, from the last x.
  void minimise(const Vector<Scalar>& pull, double stiffness) {
    const double curvature = lipschitz_ + stiffness;
    if (curvature == 0) return;
    const double root = std::sqrt(stiffness / curvature);
    const double momentum = std::min((1 - root) / (1 + root), 0.9);
    const double threshold = weight_ / curvature;
    Vector<Scalar> ahead = x_;
    for (int step = 0; step < proximal_steps; ++step) {
      Vector<Scalar> next = ahead - (data_gradient(ahead) + stiffness * ahead - pull) / curvature;
      for (Scalar& value : next) {
        const double size = std::abs(value);
        value = size > threshold ? value * (1 - threshold / size) : Scalar();
      }
      ahead = next + momentum * (next - x_);
      x_ = std::move(next);
    }
  }

  const LocalProblem<Scalar>& problem_;
  Index n_;
  std::int64_t max_steps_;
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
      {{"lasso-weight", "A node's weight of |x|_1, over its largest |A^H y| (default 0.001)"},
       {"consensus-penalty", "The weight of disagreement with a neighbour (default 0.06)"},
       {"quantiser-step", "The step of a message, over the rms change in x (default 2)"},
       {"consensus-tolerance", "Stop at this relative change and disagreement (default 3e-4)"}});
  algorithm.needs_rounds = true;
  return algorithm;
}

}  // namespace djist
