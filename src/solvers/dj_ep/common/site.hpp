#pragma once

#include "djist/common/random.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/dj_ep/common/messages.hpp"
#include "solvers/dj_ep/common/survey.hpp"
#include "solvers/dj_ep/support/answer.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// A node's factor in expectation propagation: what its own data say of the common part, as a
/// Gaussian with one precision. To its private part, the doubt about the common one is more noise.
template <class Scalar>
class Site {
 public:
  /// `given` must outlive it, and neither its A nor its y may be zero.
  Site(const Workspace<Scalar>& given, const Units& units, const Layout& layout)
      : layout_(layout),
        problem_(in_units(given, units)),
        work_(problem_, given.place, without_bands(given.settings), given.parameters),
        stage_(work_.stage(work_.plan.stage)),
        support_(layout.n, 0.5, false),
        prior_(work_.bands(work_.plan.stage), support_, work_.parameters.slab),
        ep_(stage_, work_.bands(work_.plan.stage), inference::Sites::shifted,
            given.settings.threads),
        gradient_(Reals::Zero(layout.reals())),
        fresh_gradient_(gradient_) {
    ep_.pose(residual(gradient_));
    ep_.restart(Vector<double>::Zero(ep_.pools()), 1);
  }

  Probe probe(Probe zero) {
    Random random(0, Purpose::other);
    Vector<Scalar> signs(layout_.n);
    for (Scalar& sign : signs) sign = random.below(2) == 0 ? 1 : -1;
    Vector<Scalar> image;
    work_.a.apply(signs, image);
    inference::Propagation<Scalar> ep = ep_;
    ep.pose(image);
    // Directions that the node hardly sees do not count as part of its row space.
    ep.restart(Vector<double>::Ones(ep.pools()), 0.05 * layout_.n);
    ep.correlate(layout_.parameters.rule);
    const Vector<Scalar>& projected = ep.cavities().mean;
    const Reals all = to_reals<Scalar>(
        projected - signs * (signs.dot(projected) / static_cast<double>(layout_.n)));
    zero.sum =
        all(random.subset(static_cast<Index>(all.size()), static_cast<Index>(zero.sum.size())));
    zero.energy = zero.sum.squaredNorm();
    return zero;
  }

  Evidence weigh(const Belief& belief) {
    const inference::StepRule& rule = layout_.parameters.rule;
    pose_cavity(belief);
    Evidence evidence;
    if (layout_.has_private_part()) {
      if (ep_.sites().variance.isZero(0)) restart_private_part(belief);
      infer_private_part(belief);
      evidence.private_count = prior_.probability().sum();
      evidence.private_energy =
          ep_.posterior().mean.squaredNorm() / layout_.snapshots + ep_.posterior().variance.sum();
    }
    ep_.correlate(rule);
    const Reals pull = layout_.reals_of(ep_.cavities().mean);
    const double curvature = ep_.resolution().precisions.mean();
    // The share of the cavity's variance that this node's data leave.
    const double left = std::max(1 - ep_.spread * curvature, 1e-12);
    evidence.precision = fresh_precision_ = curvature / left;
    evidence.gradient = fresh_gradient_ = pull / left - fresh_precision_ * ep_.spread * gradient_;
    evidence.surprise = pull.squaredNorm() / (left * layout_.n * layout_.snapshots);
    evidence.curvature = evidence.precision;
    if (!belief.change.isZero(0)) {
      Matrix<Scalar> image(stage_.a().rows(), layout_.snapshots);
      stage_.a().forward(layout_.columns_of<Scalar>(belief.change), image);
      Matrix<Scalar> solved;
      stage_.solve(image, solved, rule.solver);
      evidence.curvature =
          std::real(image.reshaped().dot(solved.reshaped())) / (belief.change.squaredNorm() * left);
    }
    evidence.misfit = work_.a.rows() * learn_noise();
    return evidence;
  }

  /// Takes as much of the last evidence as the root did, and follows the estimate.
  void follow(const Belief& belief) {
    const double taken = belief.damping.value();
    precision_ += taken * (fresh_precision_ - precision_);
    gradient_ += taken * (fresh_gradient_ - gradient_) - precision_ * belief.change;
    if (belief.is_final() && layout_.has_private_part()) conclude(belief);
  }

  Block<Scalar> block(const Belief& belief) const {
    const Indices indices = Block<Scalar>::indices_of(belief);
    Reals others = belief.mean;
    for (const Index i : indices) layout_.at(others, i).setZero();
    Matrix<Scalar> rows(work_.a.rows(), std::ssize(indices) + layout_.snapshots);
    work_.a.extract(indices, rows.data());
    rows.rightCols(layout_.snapshots) = residual(others);
    return Block<Scalar>(rows / std::sqrt(noise(belief)));
  }

  /// Once the belief is final, under a model that has one.
  const std::optional<Posterior<Scalar>>& private_part() const { return private_part_; }
  /// This node's noise over the network's.
  double noise_factor() const { return noise_factor_; }
  double noise(const Belief& belief) const { return noise_factor_ * belief.noise.value(); }
  const Plan& plan() const { return work_.plan; }

  void transfer(Archive& archive) {
    archive(ep_, ep_.spread, support_.rate, private_part_, precision_, gradient_, fresh_precision_,
            fresh_gradient_, noise_factor_);
  }

 private:
  static LocalProblem<Scalar> in_units(const Workspace<Scalar>& given, const Units& units) {
    const double log_gain = std::log2(gain_of(given.a.column_norms(), given.a.rows()));
    Vector<double> divisors(given.a.cols());
    for (Index i = 0; i < divisors.size(); ++i) {
      divisors[i] = units.is_measured(i) ? std::exp2(log_gain + units.log_columns[i])
                                         : std::numeric_limits<double>::max();
    }
    return {divided_columns(given.a, divisors),
            given.problem.y * std::exp2(-log_gain - units.log_y)};
  }

  /// A site's variance is the same in every band.
  static Settings without_bands(Settings settings) {
    settings.basis = Basis::identity;
    settings.measure = Domain::signal;
    return settings;
  }

  Matrix<Scalar> residual(const Reals& x) const {
    return problem_.y.reshaped(work_.a.rows(), layout_.snapshots) -
           work_.image_of(layout_.columns_of<Scalar>(x).reshaped());
  }

  /// The cavity is the belief without this site. The bound keeps it proper.
  void pose_cavity(const Belief& belief) {
    const double precision = 1 / belief.variance.value();
    if (!belief.is_final()) ep_.spread = 1 / std::max(precision - precision_, precision / 50);
    ep_.pose(residual(belief.mean - ep_.spread * gradient_));
    ep_.noise = noise(belief);
  }

  void restart_private_part(const Belief& belief) {
    ep_.restart(Vector<double>::Constant(ep_.pools(),
                                         belief.private_rate.value() * belief.private_slab.value()),
                ep_.noise);
  }

  /// One node has too few private coefficients to learn their prior, so it takes the network's.
  void infer_private_part(const Belief& belief) {
    support_.rate = belief.private_rate.value();
    for (int step = 0; step < layout_.parameters.private_steps; ++step) {
      prior_.restart(belief.private_slab.value());
      ep_.step(prior_, layout_.parameters.rule);
    }
  }

  /// The last word on the private part. An iteration that wanders can end anywhere, so this goes on
  /// from the sites and also starts afresh, and keeps the most probable answer that it meets.
  void conclude(const Belief& belief) {
    pose_cavity(belief);
    const Matrix<Scalar> rest = residual(belief.mean - ep_.spread * gradient_);
    const double row_variance = ep_.noise + ep_.spread * layout_.n;
    const double index_cost = -2 * std::log(support_.rate) / layout_.parts +
                              std::log1p(layout_.n * belief.private_slab.value() / row_variance);
    double least_cost = std::numeric_limits<double>::infinity();
    for (int round = 0; round < 12; ++round) {
      if (round == 6) restart_private_part(belief);
      infer_private_part(belief);
      const double misfit =
          (rest - work_.image_of(ep_.posterior().mean)).squaredNorm() / layout_.snapshots;
      const double cost = misfit / row_variance + index_cost * prior_.probability().sum();
      if (cost < least_cost) private_part_ = {ep_.posterior(), prior_.probability()};
      least_cost = std::min(least_cost, cost);
    }
  }

  /// The node keeps the network's level of noise unless its own residual shows that it differs. The
  /// logarithm of their ratio is shrunk as by the non-negative garrote. Returns what it asks of the
  /// network's level, on which a node that differs has next to no say.
  double learn_noise() {
    const double freedom = std::max(ep_.freedom(), 1e-9);
    const double ratio = std::max(ep_.residual_energy() / (ep_.noise * freedom), 1e-3);
    const double gap = std::log(noise_factor_ * ratio);
    const double evidence = freedom * layout_.parts * gap * gap;
    const double asked = ratio * std::clamp(noise_factor_, 0.8, 1.25);
    noise_factor_ = std::exp(std::max(
        gap * std::max(1 - layout_.parameters.own_noise_evidence / (evidence + 1e-9), 0.0), -20.0));
    return asked;
  }

  Layout layout_;
  LocalProblem<Scalar> problem_;
  Workspace<Scalar> work_;
  inference::LinearStage<Scalar>& stage_;
  inference::UniformSupport support_;
  inference::SpikeAndSlab prior_;
  inference::Propagation<Scalar> ep_;
  std::optional<Posterior<Scalar>> private_part_;
  /// The damped site, as in Evidence, and the last undamped one.
  double precision_ = 0;
  Reals gradient_;
  double fresh_precision_ = 0;
  Reals fresh_gradient_;
  double noise_factor_ = 1;
};

}  // namespace djist::ep
