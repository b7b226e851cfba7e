// The group Lasso, sum_v |y_v - A_v x_v|^2 / 2 + lambda sum_i rms_v(x_vi), by decentralized ADMM.
// Node v repeats
//
//   x <- (A^H A + rho I)^-1 (A^H y + rho (z - u))
//   z <- w max(0, 1 - lambda / (rho rms(w))), with w = x + u
//   u <- w - z
//
// Only the rms of each index over the nodes is not local. Its square is tracked by dynamic average
// consensus, with Metropolis weights and quantised messages.

#include "operators/regularised_inverse.hpp"
#include "solvers/builtin.hpp"
#include "solvers/dj_ep/common/passage.hpp"

namespace djist {
namespace ep {
namespace {

template <class Scalar>
class GroupLasso final : public Solver<Scalar> {
 public:
  GroupLasso(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : problem_(problem),
        max_steps_(settings.max_steps),
        weight_(settings.parameter("group-weight").value_or(0.03)),
        rho_(settings.parameter("group-penalty").value_or(0.3)),
        tolerance_(settings.parameter("group-tolerance").value_or(0.003)),
        inverse_(*problem.a, rho_),
        z_(Vector<Scalar>::Zero(problem.a->cols())),
        u_(z_),
        sent_{Reals::Zero(z_.size())},
        neighbours_(place.degree, Neighbour{sent_, sent_.x}) {}

  Protocol protocol() const override {
    const Index n = problem_.a->cols();
    return {.n = n, .meaning = Protocol::Meaning::list, .most_values = n + 2};
  }

  Status advance(Outbox& outbox) override {
    if (settled_) return Status::settled;
    if (steps_ >= max_steps_) return Status::exhausted;
    Vector<Scalar> misfit(problem_.a->rows());
    Vector<Scalar> w(z_.size());
    problem_.a->apply(z_ - u_, misfit);
    inverse_.apply(misfit = problem_.y - misfit);
    problem_.a->apply_adjoint(misfit, w);
    w += z_;

    Reals energy = w.cwiseAbs2();
    for (Neighbour& other : neighbours_) {
      const double share =
          1 / (1.0 + std::max<double>(other.degree, static_cast<double>(neighbours_.size())));
      if (other.degree > 0)
        energy += other.flow += share * (other.heard.x.cwiseAbs2() - sent_.x.cwiseAbs2());
    }
    const Reals rms = energy.cwiseMax(0).cwiseSqrt();
    const Vector<Scalar> z = w.array() * (1 - weight_ / rho_ / rms.array()).max(0);
    const double change = safe_norm<double>(rms - sent_.x);
    settled_ = std::max(safe_norm<Scalar>(z - z_), safe_norm<Scalar>(w - z - u_)) <=
               tolerance_ * safe_norm(w);
    u_ = w - (z_ = z);
    if (steps_++ > 0 && settled_) return Status::settled;
    Passage out = Passage::writing(outbox.to_all.values);
    if (steps_ == 1) out.integer(static_cast<double>(neighbours_.size()));
    sent_.pass(out, rms, 2 * change / std::sqrt(rms.size()));
    return Status::working;
  }

  void receive(int slot, const Message& message) override {
    Passage in = Passage::reading(message.values);
    Neighbour& other = neighbours_[slot];
    if (other.degree == 0) other.degree = in.integer(0);
    other.heard.pass(in, sent_.x, 1);
    settled_ = false;
  }

  void drop_neighbour(int slot) override { neighbours_[slot].degree = 0; }
  std::int64_t steps() const override { return steps_; }
  void transfer(Archive& archive) override {
    archive(z_, u_, sent_, neighbours_, steps_, settled_);
  }

  Snapshot snapshot(bool detailed) const override {
    Vector<Scalar> fitted = problem_.y;
    if (detailed) problem_.a->apply(z_, fitted);
    return {static_cast<Index>((z_.array() != Scalar()).count()),
            safe_norm<Scalar>(fitted - problem_.y)};
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> result;
    result.coefficients = z_;
    for (const Scalar value : z_) result.support.push_back(value != Scalar() ? 1 : 0);
    return result;
  }

 private:
  struct Neighbour {
    Known heard;
    /// The energy that has come over this link, so that it can go if the neighbour does.
    Reals flow;
    /// 0 until it has spoken, and once it is lost.
    std::int32_t degree = 0;

    void transfer(Archive& archive) { archive(heard, flow, degree); }
  };

  const LocalProblem<Scalar>& problem_;
  std::int64_t max_steps_;
  double weight_;
  double rho_;
  double tolerance_;
  RegularisedInverse<Scalar> inverse_;
  Vector<Scalar> z_;
  Vector<Scalar> u_;
  Known sent_;
  std::vector<Neighbour> neighbours_;
  std::int64_t steps_ = 0;
  bool settled_ = false;
};

}  // namespace
}  // namespace ep

Algorithm group_lasso_algorithm() {
  Algorithm algorithm = describe_algorithm<ep::GroupLasso>(
      "group-lasso", "the yardstick for one support: decentralized ADMM for the group Lasso",
      {{"group-weight", "The weight of each index's rms over the nodes (default 0.03)"},
       {"group-penalty", "ADMM's penalty (default 0.3)"},
       {"group-tolerance", "Stop at this relative change (default 0.003)"}});
  algorithm.always_rescales = algorithm.needs_rounds = true;
  return algorithm;
}

}  // namespace djist
