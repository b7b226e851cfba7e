#pragma once

#include <functional>

#include "solvers/reweighted/reweighted_solver.hpp"

namespace djist {

/// DJ-IST and DJ-ADMM for several snapshots with one support. An index's snapshots shrink together,
/// by their root mean square, as in the group Lasso.
///
/// Both steps are z + A^H G (y - A (z - u)), then the shrinkage. DJ-IST has G = tau and no dual u,
/// and DJ-ADMM has G = (A A^H + rho I)^-1.
template <class Scalar>
class SnapshotSolver final : public ReweightedSolver<Scalar> {
  using Base = ReweightedSolver<Scalar>;

 public:
  /// Multiplies one snapshot's misfit by G.
  using Gain = std::function<void(Vector<Scalar>&)>;

  SnapshotSolver(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings,
                 const ReweightedParams& params, Gain gain, bool has_dual)
      : Base(problem, place, settings, params),
        gain_(std::move(gain)),
        has_dual_(has_dual),
        z_(this->starting_point()),
        dual_(Vector<Scalar>::Zero(z_.size())),
        misfit_(problem.a->rows(), settings.snapshots),
        shifted_(problem.a->cols(), settings.snapshots) {}

  void transfer(Archive& archive) override {
    Base::transfer(archive);
    archive(z_, dual_);
  }

 private:
  Vector<Scalar> coefficients() const override { return z_; }

  double step() override {
    const Sensing<Scalar>& a = *this->problem_.a;
    auto z = Matrix<Scalar>::Map(z_.data(), a.cols(), misfit_.cols());
    auto dual = Matrix<Scalar>::Map(dual_.data(), a.cols(), misfit_.cols());
    shifted_ = z - dual;
    a.forward(shifted_, misfit_);
    for (Eigen::Index j = 0; j < misfit_.cols(); ++j) {
      column_ = this->problem_.y.segment(j * a.rows(), a.rows()) - misfit_.col(j);
      gain_(column_);
      misfit_.col(j) = column_;
    }
    a.adjoint(misfit_, shifted_);
    shifted_ += z;
    if (!shifted_.allFinite()) throw InputError("the iteration diverged; lower --tau");

    const kernels::Shrinkage rule{0, this->params_.threshold_scale, this->params_.alpha};
    const Vector<double> sizes = this->sizes_of(z_);
    Vector<double> kept = shifted_.cwiseAbs2().rowwise().mean().cwiseSqrt();
    for (Index i = 0; i < a.cols(); ++i) {
      const double threshold = rule.threshold(this->weights_.base(i), sizes[i]);
      kept[i] = kept[i] > threshold ? 1 - threshold / kept[i] : 0;
      this->weights_.set(i, kept[i] > 0);
    }
    double movement = (kept.asDiagonal() * shifted_ - z).cwiseAbs2().maxCoeff();
    z = kept.asDiagonal() * shifted_;
    if (has_dual_) {
      movement = std::max(movement, (shifted_ - z - dual).cwiseAbs2().maxCoeff());
      dual = shifted_ - z;
    }
    return std::sqrt(movement);
  }

  Gain gain_;
  bool has_dual_;
  Vector<Scalar> z_;
  Vector<Scalar> dual_;
  Matrix<Scalar> misfit_;
  Matrix<Scalar> shifted_;
  Vector<Scalar> column_;
};

}  // namespace djist
