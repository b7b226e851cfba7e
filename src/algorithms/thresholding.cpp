#include "algorithms/thresholding.hpp"

#include <array>

namespace djist {
namespace {

/// Steps after which the awake entries are chosen anew, so that new zeros can fall asleep.
constexpr std::int32_t steps_per_choice = 32;
/// An entry sleeps only if it is likely to stay asleep for this many steps.
constexpr double least_sleep_steps = 5;
/// A large step is cut into this many chunks whatever the thread count, which keeps the order of
/// the sums, and so the result, the same.
constexpr std::size_t step_chunks = 16;
constexpr std::size_t least_entries_for_chunks = std::size_t{1} << 18U;

}  // namespace

template <class Scalar>
Thresholding<Scalar>::Thresholding(const LocalProblem<Scalar>& problem, Reweighting& weights,
                                   kernels::Shrinkage rule, Vector<Scalar> start, int threads)
    : a_(*problem.a),
      y_(problem.y),
      weights_(weights),
      rule_(rule),
      threads_(threads),
      block_(a_.block_columns()),
      x_(std::move(start)),
      residual_(y_),
      inverse_norms_(a_.column_norms().cwiseMax(1e-300).cwiseInverse()),
      offsets_(Vector<double>::Constant(a_.cols(), std::numeric_limits<double>::max())),
      awake_x_(Vector<Scalar>::Zero(a_.cols())),
      awake_gradient_(Vector<Scalar>::Zero(a_.cols())),
      awake_base_(Vector<double>::Zero(a_.cols())) {
  awake_.reserve(a_.cols());
  if (block_ < static_cast<std::size_t>(a_.cols())) chunk_fits_.resize(a_.rows(), step_chunks);
  a_.apply(x_, fit_);
  kernels::renew_residual(y_, fit_, residual_);
}

template <class Scalar>
kernels::Movement Thresholding<Scalar>::step() {
  if (stale_ || travelled_ >= alarm_ || steps_since_choice_ >= steps_per_choice) choose_awake();
  ++steps_since_choice_;
  columns_read_ += static_cast<std::int64_t>(awake_.size());

  const bool large =
      awake_.size() > block_ && awake_.size() * y_.size() >= least_entries_for_chunks;
  const kernels::Movement movement =
      large ? sweep_in_chunks() : sweep(0, awake_.size(), fit_.data());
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

template <class Scalar>
kernels::Movement Thresholding<Scalar>::sweep(std::size_t first, std::size_t last, Scalar* fit) {
  kernels::Movement movement;
  for (; first < last; first += block_) {
    const std::size_t count = std::min(block_, last - first);
    const std::span<const Index> columns(awake_.data() + first, count);
    const std::span<Scalar> x(awake_x_.data() + first, count);
    Scalar* gradient = awake_gradient_.data() + first;
    a_.correlate(columns, residual_.data(), gradient);
    movement.merge(hard_floors_ != nullptr
                       ? shrink_mixed(first, count)
                       : kernels::shrink(rule_, x, gradient, awake_base_.data() + first));
    a_.accumulate(columns, x.data(), fit);
  }
  return movement;
}

template <class Scalar>
kernels::Movement Thresholding<Scalar>::sweep_in_chunks() {
  const std::size_t size = (awake_.size() + 8 * step_chunks - 1) / (8 * step_chunks) * 8;
  std::array<kernels::Movement, step_chunks> movements;
#pragma omp parallel for schedule(static) num_threads(threads_) if (threads_ > 1)
  for (std::size_t chunk = 0; chunk < step_chunks; ++chunk) {
    auto fit = chunk_fits_.col(static_cast<Eigen::Index>(chunk));
    fit.setZero();
    movements[chunk] = sweep(chunk * size, std::min((chunk + 1) * size, awake_.size()), fit.data());
  }
  kernels::Movement movement;
  for (std::size_t chunk = 0; chunk < step_chunks; ++chunk) {
    fit_ += chunk_fits_.col(static_cast<Eigen::Index>(chunk));
    movement.merge(movements[chunk]);
  }
  return movement;
}

template <class Scalar>
kernels::Movement Thresholding<Scalar>::shrink_mixed(std::size_t first, std::size_t count) {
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

template <class Scalar>
void Thresholding<Scalar>::put_back() {
  // The correlations are with the residual as it was before the last step.
  const double travelled_then = travelled_ - last_leg_;
  for (Index j = 0; j < std::ssize(awake_); ++j) {
    const Index i = awake_[j];
    x_[i] = awake_x_[j];
    offsets_[i] = kernels::magnitude(awake_gradient_[j]) * inverse_norms_[i] - travelled_then;
  }
  awake_.clear();
}

template <class Scalar>
void Thresholding<Scalar>::choose_awake() {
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

template <class Scalar>
Vector<Scalar> Thresholding<Scalar>::coefficients() const {
  Vector<Scalar> x = x_;
  for (Index j = 0; j < std::ssize(awake_); ++j) x[awake_[j]] = awake_x_[j];
  return x;
}

template <class Scalar>
void Thresholding<Scalar>::move_to(const Vector<Scalar>& x) {
  put_back();
  x_ = x;
  for (Index i = 0; i < x_.size(); ++i) weights_.set(i, x_[i] != Scalar());
  a_.apply(x_, fit_);
  travelled_ += kernels::renew_residual(y_, fit_, residual_);
  stale_ = true;
}

template <class Scalar>
void Thresholding<Scalar>::transfer(Archive& archive) {
  archive(x_, residual_, offsets_, awake_, awake_x_, awake_gradient_, awake_base_, travelled_,
          last_leg_, alarm_, columns_read_, steps_since_choice_, stale_);
}

template class Thresholding<double>;
template class Thresholding<Complex>;

}  // namespace djist
