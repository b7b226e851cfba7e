#include "solvers/jsm/site.hpp"

#include "djist/common/random.hpp"

namespace djist::jsm {

template <class Scalar>
Site<Scalar>::Site(const LocalProblem<Scalar>& problem, const Vector<double>& column_norms,
                   const Units& units, const Shape& shape)
    : shape_(shape),
      system_(problem, column_norms, units),
      rows_(column_norms.isZero(0) ? 0 : problem.a->rows()),
      gradient_(Reals::Zero(shape.reals())),
      fresh_gradient_(gradient_) {}

template <class Scalar>
Probe Site<Scalar>::probe() {
  Random random(0, Purpose::other);
  Vector<Scalar> signs(shape_.n);
  for (Scalar& sign : signs) sign = random.below(2) == 0 ? 1 : -1;
  // Directions that the node hardly sees do not count as part of its row space.
  system_.factor(0.05, 1.0);
  Vector<Scalar> projected = system_.adjoint(system_.solve(system_.apply(signs)));
  projected -= signs * (signs.dot(projected) / static_cast<double>(shape_.n));
  const Reals all = to_reals(projected);
  Probe probe{Reals(std::min(tuning::probe_entries, shape_.reals()))};
  const Indices entries = random.subset(shape_.reals(), static_cast<Index>(probe.sum.size()));
  for (Index i = 0; i < probe.sum.size(); ++i) probe.sum[i] = all[entries[i]];
  probe.energy = probe.sum.squaredNorm();
  return probe;
}

template <class Scalar>
Evidence Site<Scalar>::weigh(const Belief& belief) {
  // The cavity: the belief without this site. The bound keeps it proper.
  const double belief_precision = 1 / belief.variance.value();
  variance_ = 1 / std::max(belief_precision - precision_, belief_precision / 50);
  const Reals offset = -variance_ * gradient_;
  Vector<Scalar> residual = system_.y() - system_.apply(from_reals<Scalar>(belief.mean + offset));

  Evidence evidence;
  if (shape_.has_private_part()) {
    private_.infer(system_, residual, variance_, noise(belief), belief.private_prior(),
                   tuning::private_iterations);
    residual -= system_.apply(private_.site_mean);
    evidence.private_count = private_.probability.sum();
    evidence.private_energy = private_.energy();
  } else {
    system_.factor(noise(belief), variance_);
  }
  const Vector<Scalar> weighted = system_.solve(residual);
  const Reals pull = to_reals(system_.adjoint(weighted));
  const double curvature = system_.mean_curvature();
  // The share of the cavity's variance that this node's data leave.
  const double left = std::max(1 - variance_ * curvature, 1e-12);
  evidence.precision = fresh_precision_ = curvature / left;
  evidence.gradient = fresh_gradient_ = fresh_precision_ * offset + pull / left;
  evidence.surprise = pull.squaredNorm() / (shape_.n * left);
  evidence.curvature = curvature_along(belief.change) / left;
  evidence.misfit = rows_ * learn_noise(weighted, noise(belief));
  return evidence;
}

template <class Scalar>
double Site<Scalar>::curvature_along(const Reals& change) const {
  if (change.isZero(0)) return system_.mean_curvature();
  const Vector<Scalar> image = system_.apply(from_reals<Scalar>(change));
  return std::real(image.dot(system_.solve(image))) / change.squaredNorm();
}

template <class Scalar>
double Site<Scalar>::learn_noise(const Vector<Scalar>& weighted_residual, double noise) {
  const double freedom = noise * system_.inverse_trace() + system_.spare_rows();
  const double energy = noise * weighted_residual.squaredNorm() + system_.spare_energy() / noise;
  noise_factor_ = (noise_factor_ * energy + tuning::noise_pseudo_count) /
                  (freedom + tuning::noise_pseudo_count);
  return energy / freedom;
}

template <class Scalar>
void Site<Scalar>::follow(const Belief& belief) {
  const double taken = belief.damping.value();
  precision_ += taken * (fresh_precision_ - precision_);
  gradient_ += taken * (fresh_gradient_ - gradient_) - precision_ * belief.change;
  if (!belief.is_final() || !shape_.has_private_part()) return;
  const Vector<Scalar> residual =
      system_.y() - system_.apply(from_reals<Scalar>(belief.mean - variance_ * gradient_));
  private_.conclude(system_, residual, variance_, noise(belief), belief.private_prior());
}

template <class Scalar>
void Site<Scalar>::transfer(Archive& archive) {
  archive(private_, precision_, gradient_, fresh_precision_, fresh_gradient_, noise_factor_,
          variance_);
}

template class Site<double>;
template class Site<Complex>;

}  // namespace djist::jsm
