#include "operators/column_pass.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/builtin.hpp"
#include "solvers/reweighted/reweighted_solver.hpp"

namespace djist {
namespace {

double rho_of(const Settings& settings) { return settings.parameter("rho").value_or(1); }

ReweightedParams choose_dj_admm_params(const Settings& settings) {
  ReweightedParams params;
  params.alpha = 5e-3;
  params.read(settings);
  params.threshold_scale = params.lambda * params.alpha / rho_of(settings);
  params.penalty_weight = params.lambda;
  params.others["rho"] = rho_of(settings);
  return params;
}

template <class Scalar>
RegularisedInverse<Scalar> checked_inverse(const Sensing<Scalar>& a, const Place& place,
                                           double rho) {
  place.require_memory(RegularisedInverse<Scalar>::bytes_for(a), "dj-admm's factor of A A^H");
  RegularisedInverse<Scalar> inverse(a, rho);
  if (inverse.exists()) return inverse;
  throw InputError(
      "A A^H + rho I cannot be factored at this scale. Raise --rho, or leave out --preset "
      "paper so that the data is rescaled");
}

/// DJ-IST with the thresholding step replaced by one of ADMM for the Lasso.
///
/// With v = z - u, the x-update (A^H A + rho I)^-1 (A^H y + rho v) equals
/// v + A^H (A A^H + rho I)^-1 (y - A v), so at most an m x m matrix is factored, once.
template <class Scalar>
class DjAdmm final : public ReweightedSolver<Scalar> {
  using Base = ReweightedSolver<Scalar>;

 public:
  DjAdmm(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : Base(problem, place, settings, choose_dj_admm_params(settings)),
        inverse_(checked_inverse(*problem.a, place, rho_of(settings))),
        z_(this->starting_point()),
        dual_(Vector<Scalar>::Zero(z_.size())),
        pass_(*problem.a, settings.threads),
        scratch_(z_.size()),
        solved_(problem.y.size()) {
    problem.a->apply(z_, fit_);
  }

  void transfer(Archive& archive) override {
    Base::transfer(archive);
    archive(z_, dual_, fit_);
    // A window of a stream may lack other rows than the one that was saved.
    if (fit_.size() != this->problem_.y.size()) this->problem_.a->apply(z_, fit_);
  }

 private:
  Vector<Scalar> coefficients() const override { return z_; }

  /// One pass over A: each block of columns gives its part of x, then its part of the next A v.
  double step() override {
    solved_ = this->problem_.y - fit_;
    inverse_.apply(solved_);
    fit_.setZero();
    const kernels::Movement movement = pass_.run(
        {this->problem_.a->all_columns(), solved_.data(), scratch_.data(), scratch_.data()}, fit_,
        [this](std::size_t first, std::size_t count) { return update(first, count); });
    for (Index i = 0; movement.switched && i < z_.size(); ++i) {
      this->weights_.set(i, z_[i] != Scalar());
    }
    return movement.largest;
  }

  /// Finds in `scratch_` what the x-update adds to v, and leaves the next v there.
  kernels::Movement update(std::size_t first, std::size_t count) {
    const kernels::Shrinkage rule{0, this->params_.threshold_scale, this->params_.alpha};
    kernels::Movement movement;
    for (const Index i : this->problem_.a->all_columns().subspan(first, count)) {
      const Scalar shifted = z_[i] + scratch_[i];  // x + u
      const Scalar z =
          kernels::soft(shifted, rule.threshold(this->weights_.base(i), kernels::magnitude(z_[i])));
      const Scalar dual = shifted - z;
      // z can pause while the dual still moves, so both must be still.
      movement.merge({std::max(kernels::magnitude(z - z_[i]), kernels::magnitude(dual - dual_[i])),
                      (z == Scalar()) != (z_[i] == Scalar())});
      z_[i] = z;
      dual_[i] = dual;
      scratch_[i] = z - dual;
    }
    return movement;
  }

  RegularisedInverse<Scalar> inverse_;
  Vector<Scalar> z_;
  Vector<Scalar> dual_;
  /// A (z - dual)
  Vector<Scalar> fit_;
  ColumnPass<Scalar> pass_;
  Vector<Scalar> scratch_;
  Vector<Scalar> solved_;
};

}  // namespace

Algorithm dj_admm_algorithm() {
  const auto make = []<class Scalar>(const LocalProblem<Scalar>& problem, const Place& place,
                                     const Settings& settings) -> std::unique_ptr<Solver<Scalar>> {
    if (settings.snapshots == 1) return std::make_unique<DjAdmm<Scalar>>(problem, place, settings);
    auto gain = std::bind_front(&RegularisedInverse<Scalar>::apply,
                                checked_inverse(*problem.a, place, rho_of(settings)));
    return std::make_unique<SnapshotSolver<Scalar>>(
        problem, place, settings, choose_dj_admm_params(settings), std::move(gain), true);
  };
  return reweighted_algorithm("dj-admm", "dj-ist with ADMM steps: fewer steps, more bits",
                              {{"rho", "Weight of ADMM's quadratic term (1)"}}, make);
}

}  // namespace djist
