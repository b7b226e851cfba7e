#pragma once

#include <array>

#include "djist/operators/sensing.hpp"
#include "djist/solvers/solver.hpp"
#include "kernels/kernels.hpp"
#include "operators/column_pass.hpp"
#include "solvers/reweighted/reweighting.hpp"

namespace djist {

/// DJ-IST's step, x <- soft(x + tau A^H (y - A x), threshold), at less than its plain cost.
///
/// A zero entry stays zero while tau |a_i^H r| is under its threshold, and |a_i^H r| can grow by
/// at most |a_i| times the distance that the residual r travels. So such an entry sleeps until r
/// has travelled far enough to wake it, and a step reads only the columns that are awake, once.
/// The iterates are those of the plain step.
template <class Scalar>
class Thresholding {
 public:
  Thresholding(const LocalProblem<Scalar>& problem, Reweighting& weights, kernels::Shrinkage rule,
               Vector<Scalar> start, int threads)
      : a_(*problem.a),
        y_(problem.y),
        weights_(weights),
        rule_(rule),
        pass_(a_, threads),
        x_(std::move(start)),
        residual_(y_),
        inverse_norms_(a_.column_norms().cwiseMax(1e-300).cwiseInverse()),
        offsets_(Vector<double>::Constant(a_.cols(), std::numeric_limits<double>::max())),
        awake_x_(Vector<Scalar>::Zero(a_.cols())),
        awake_gradient_(Vector<Scalar>::Zero(a_.cols())),
        awake_base_(Vector<double>::Zero(a_.cols())) {
    // Without columns a sleeper saves nothing, and estimated norms are no bound.
    if (!a_.has_columns()) inverse_norms_.setZero();
    awake_.reserve(a_.cols());
    a_.apply(x_, fit_);
    kernels::renew_residual(y_, fit_, residual_);
  }

  kernels::Movement step() {
    if (stale_ || travelled_ >= alarm_ || steps_since_choice_ >= steps_per_choice) choose_awake();
    ++steps_since_choice_;
    columns_read_ += static_cast<std::int64_t>(awake_.size());

    const auto shrink = [this](std::size_t first, std::size_t count) {
      if (hard_floors_ != nullptr) return shrink_mixed(first, count);
      return kernels::shrink(rule_, std::span(awake_x_.data() + first, count),
                             awake_gradient_.data() + first, awake_base_.data() + first);
    };
    const kernels::Movement movement = pass_.run(
        {awake_, residual_.data(), awake_gradient_.data(), awake_x_.data()}, fit_, shrink);
    last_leg_ = kernels::renew_residual(y_, fit_, residual_);
    travelled_ += last_leg_;

    if (movement.switched) {
      for (Index j = 0; j < std::ssize(awake_); ++j) {
        if (weights_.set(awake_[j], awake_x_[j] != Scalar()))
          awake_base_[j] = weights_.base(awake_[j]);
      }
    }
    if (!std::isfinite(travelled_)) return {travelled_, movement.switched};
    return movement;
  }

  /// To be called when the weights have changed other than through step().
  void weights_changed() { stale_ = true; }
  /// The mixed operator: also zero entry i if its square is at most floors[i]. Null for none.
  void set_hard_floors(const std::vector<double>* floors) { hard_floors_ = floors; }

  Vector<Scalar> coefficients() const {
    Vector<Scalar> x = x_;
    for (Index j = 0; j < std::ssize(awake_); ++j) x[awake_[j]] = awake_x_[j];
    return x;
  }

  /// Continues from `x` in place of the current iterate.
  void move_to(const Vector<Scalar>& x) {
    put_back();
    x_ = x;
    for (Index i = 0; i < x_.size(); ++i) weights_.set(i, x_[i] != Scalar());
    a_.apply(x_, fit_);
    // By way of zero, since the last residual may be of other rows.
    travelled_ += residual_.norm();
    residual_.setZero(y_.size());
    travelled_ += kernels::renew_residual(y_, fit_, residual_);
    stale_ = true;
  }

  const Vector<Scalar>& residual() const { return residual_; }
  /// The columns read so far, summed over the steps.
  std::int64_t columns_read() const { return columns_read_; }

  /// False after restoring the state of a window that lacked other rows.
  bool has_rows_of_y() const { return residual_.size() == y_.size(); }

  void transfer(Archive& archive) {
    archive(x_, residual_, offsets_, awake_, awake_x_, awake_gradient_, awake_base_, travelled_,
            last_leg_, alarm_, columns_read_, steps_since_choice_, stale_);
  }

 private:
  /// Steps after which the awake entries are chosen anew, so that new zeros can fall asleep.
  static constexpr std::int32_t steps_per_choice = 32;
  /// An entry sleeps only if it is likely to stay asleep for this many steps.
  static constexpr double least_sleep_steps = 5;

  void put_back() {
    // The correlations are with the residual as it was before the last step.
    const double travelled_then = travelled_ - last_leg_;
    for (Index j = 0; j < std::ssize(awake_); ++j) {
      const Index i = awake_[j];
      x_[i] = awake_x_[j];
      offsets_[i] = kernels::magnitude(awake_gradient_[j]) * inverse_norms_[i] - travelled_then;
    }
    awake_.clear();
  }

  void choose_awake() {
    put_back();
    const double horizon = travelled_ + least_sleep_steps * last_leg_;
    // The margin covers the rounding in the bound itself.
    const double reach = rule_.scale / rule_.tau * (1 - 1e-9);
    constexpr double never = std::numeric_limits<double>::infinity();
    double alarm = never;
    Index count = 0;
    awake_.resize(x_.size());
    // Whether an entry is awake cannot be predicted, so each is written and only some are kept.
    for (Index i = 0; i < x_.size(); ++i) {
      const double base = weights_.base(i);
      const double wakes_at = reach * std::max(0.0, base) * inverse_norms_[i] - offsets_[i];
      const int is_awake = weights_.support()[i] | static_cast<int>(!(wakes_at > horizon));
      const std::array<double, 2> deadlines{wakes_at, never};
      alarm = std::min(alarm, deadlines[is_awake]);
      awake_[count] = i;
      awake_x_[count] = x_[i];
      awake_base_[count] = base;
      count += is_awake;
    }
    awake_.resize(count);
    alarm_ = alarm;
    steps_since_choice_ = 0;
    stale_ = false;
  }

  kernels::Movement shrink_mixed(std::size_t first, std::size_t count) {
    kernels::Movement movement;
    for (auto j = static_cast<Index>(first); j < static_cast<Index>(first + count); ++j) {
      const Scalar old = awake_x_[j];
      Scalar next = kernels::soft(old + rule_.tau * awake_gradient_[j],
                                  rule_.threshold(awake_base_[j], kernels::magnitude(old)));
      if (std::norm(next) <= (*hard_floors_)[awake_[j]]) next = Scalar();
      movement.merge({kernels::magnitude(next - old), (next == Scalar()) != (old == Scalar())});
      awake_x_[j] = next;
    }
    return movement;
  }

  const Sensing<Scalar>& a_;
  const Vector<Scalar>& y_;
  Reweighting& weights_;
  kernels::Shrinkage rule_;
  ColumnPass<Scalar> pass_;
  const std::vector<double>* hard_floors_ = nullptr;

  /// Out of date at the awake entries.
  Vector<Scalar> x_;
  Vector<Scalar> residual_;
  Vector<Scalar> fit_;
  Vector<double> inverse_norms_;
  /// |a_i^H r| / |a_i| is at most offsets_[i] + travelled_.
  Vector<double> offsets_;

  /// The awake entries, ascending, and their values, correlations and bases side by side.
  Indices awake_;
  Vector<Scalar> awake_x_;
  Vector<Scalar> awake_gradient_;
  Vector<double> awake_base_;

  double travelled_ = 0;
  double last_leg_ = 0;
  /// When travelled_ reaches this, a sleeper's bound runs out.
  double alarm_ = 0;
  std::int64_t columns_read_ = 0;
  std::int32_t steps_since_choice_ = 0;
  bool stale_ = true;
};

/// While no entry switches or changes sign, DJ-IST's step is affine, and its limit on the support S
/// solves (tau A_S^T A_S - lambda alpha^2 I) x = tau A_S^T y - lambda alpha sign(x) (beta - s).
///
/// Moves `x`, whose residual is `residual`, straight towards that limit, and stops early where an
/// entry reaches zero. Either way the cost falls. Returns false, leaving `x` alone, if there is no
/// such limit or finding it would take too much memory.
inline bool move_towards_fixed_point(const Sensing<double>& a, const Reweighting& weights,
                                     const kernels::Shrinkage& rule, const Vector<double>& residual,
                                     Vector<double>& x) {
  const Indices support = indices_of(weights.support());
  const auto size = static_cast<Index>(support.size());
  if (!a.has_columns() || size == 0 || size > a.rows()) return false;
  constexpr Eigen::Index always_allowed_entries = 1 << 16;
  const Eigen::Index share_of_a = a.dense() != nullptr ? a.dense()->size() / 8 : 0;
  if (Eigen::Index{size} * size > std::max(always_allowed_entries, share_of_a)) return false;

  Matrix<double> system = Matrix<double>::Zero(size, size);
  Vector<double> column(a.rows());
  Vector<double> direction(size);
  a.correlate(support, residual.data(), direction.data());
  const double penalty = rule.scale / rule.tau;
  for (Index j = 0; j < size; ++j) {
    const Index i = support[j];
    a.extract({&i, 1}, column.data());
    a.correlate(std::span(support).subspan(j), column.data(), &system(j, j));
    const double weight = weights.base(i) - rule.alpha * std::abs(x[i]);
    if (weight <= 0) continue;
    system(j, j) -= penalty * rule.alpha;
    direction[j] -= std::copysign(penalty * weight, x[i]);
  }
  if (!cholesky_in_place(system)) return false;
  cholesky_solve(system, direction);
  if (!direction.allFinite()) return false;

  double length = 1;
  Index vanishing = -1;
  for (Index j = 0; j < size; ++j) {
    const double to_zero = -x[support[j]] / direction[j];
    if (to_zero > 0 && to_zero < length) {
      length = to_zero;
      vanishing = support[j];
    }
  }
  for (Index j = 0; j < size; ++j) x[support[j]] += length * direction[j];
  if (vanishing >= 0) x[vanishing] = 0;
  return true;
}

}  // namespace djist
