#include <cmath>
#include <optional>
#include <sstream>
#include <utility>
#include <vector>

#include "djist/common/matrix.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/builtin.hpp"
#include "solvers/reweighted/reweighted_solver.hpp"
#include "solvers/reweighted/reweighting.hpp"
#include "solvers/reweighted/thresholding.hpp"

namespace djist {
namespace {

/// What the paper's mixed soft/hard operator needs and DJ-IST does without: the sum over the
/// neighbourhood of w_u / |N_u|. Each node sends its n terms, quantized, whenever one changes.
class SharedWeights {
 public:
  static constexpr int word_bits = 16;

  /// An entry is zeroed if its square is at most `floor_scale` times that sum.
  SharedWeights(Index n, int degree, double alpha, double beta, double floor_scale)
      : alpha_(alpha),
        beta_(beta),
        floor_scale_(floor_scale),
        // Until a neighbour has spoken, its weights are taken to be those of a full support.
        own_(n, quantize(std::max(0.0, beta - 1) / (degree + 1))),
        heard_(degree, own_),
        floors_(n) {}

  template <class Scalar>
  void announce(const Reweighting& weights, const Vector<Scalar>& x, Message& message) {
    const int members = weights.neighbourhood().live_degree() + 1;
    bool changed = !std::exchange(has_spoken_, true);
    for (Index i = 0; i < x.size(); ++i) {
      const double weight = std::max(0.0, beta_ - alpha_ * std::abs(x[i]) - weights.share(i));
      const std::uint32_t word = quantize(weight / members);
      if (std::exchange(own_[i], word) != word) changed = true;
    }
    if (changed) message.words = own_;
  }

  void hear(int slot, const Message& message) {
    if (!message.words.empty()) heard_[slot] = message.words;
  }
  void drop(int slot) { heard_[slot].assign(own_.size(), 0); }

  const std::vector<double>& floors() {
    for (std::size_t i = 0; i < own_.size(); ++i) {
      double words = own_[i];
      for (const auto& neighbour : heard_) words += neighbour[i];
      floors_[i] = floor_scale_ * beta_ * words / largest_word;
    }
    return floors_;
  }

  void transfer(Archive& archive) { archive(own_, heard_, has_spoken_); }

 private:
  static constexpr double largest_word = (1U << word_bits) - 1;

  std::uint32_t quantize(double term) const {
    return static_cast<std::uint32_t>(std::lround(term / beta_ * largest_word));
  }

  double alpha_;
  double beta_;
  double floor_scale_;
  std::vector<std::uint32_t> own_;
  std::vector<std::vector<std::uint32_t>> heard_;
  std::vector<double> floors_;
  bool has_spoken_ = false;
};

constexpr double paper_tau = 0.02;

struct DjIstParams : ReweightedParams {
  double tau = paper_tau;
  double squared_norm = 0;
  bool closed_form = true;
  bool soft_hard = false;
};

InputError divergence(const DjIstParams& params, const char* verb) {
  std::ostringstream text;
  text.precision(3);
  text << "the step size tau = " << params.tau << ' ' << verb
       << ": it should be under 1/|A|^2 = " << 1 / params.squared_norm
       << ". Lower --tau, or leave out both it and --preset paper to get a safe one";
  return InputError{text.str()};
}

template <class Scalar>
DjIstParams choose_dj_ist_params(const Sensing<Scalar>& a, const Settings& settings) {
  DjIstParams params;
  const auto given_tau = settings.parameter("tau");
  const bool automatic = !given_tau && !settings.paper_preset;
  params.squared_norm = squared_spectral_norm(a, automatic ? 3e-3 : 1e-4, settings.threads);
  // The estimate of the norm is a few percent low.
  params.tau = automatic ? 0.9 / std::max(params.squared_norm, 1.0) : given_tau.value_or(paper_tau);
  if (params.tau * params.squared_norm >= 2) throw divergence(params, "would diverge");
  if (!settings.paper_preset) {
    // The limit depends on lambda / tau. Keeping the paper's ratio makes a longer step follow the
    // paper's path to the paper's limit, only in fewer steps.
    params.lambda *= params.tau / paper_tau;
    params.epsilon *= params.tau / paper_tau;
  }
  params.read(settings);
  params.threshold_scale = params.lambda * params.alpha;
  params.penalty_weight = params.lambda / params.tau;
  params.others = {{"tau", params.tau}, {"squared_norm", params.squared_norm}};
  params.soft_hard = settings.parameter("soft-hard").value_or(0) != 0;
  params.closed_form = !settings.paper_preset && !params.soft_hard &&
                       settings.parameter("no-closed-form").value_or(0) == 0;
  return params;
}

/// Distributed joint iterative soft thresholding: the paper's Algorithm 1.
template <class Scalar>
class DjIst final : public ReweightedSolver<Scalar> {
  using Base = ReweightedSolver<Scalar>;

 public:
  DjIst(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings,
        const DjIstParams& params)
      : Base(problem, place, settings, params),
        own_(params),
        stepper_(problem, this->weights_, rule(), this->starting_point(), settings.threads) {
    if (params.soft_hard) {
      shared_.emplace(problem.a->cols(), place.degree, params.alpha, params.beta,
                      2 * params.tau * params.lambda);
    }
  }

  Protocol protocol() const override {
    Protocol protocol = Base::protocol();
    if (shared_) {
      protocol.word_count = protocol.n;
      protocol.word_bits = SharedWeights::word_bits;
    }
    return protocol;
  }

  Status advance(Outbox& outbox) override {
    const Status status = Base::advance(outbox);
    if (shared_) shared_->announce(this->weights_, coefficients(), outbox.to_all);
    return status;
  }
  void receive(int slot, const Message& message) override {
    Base::receive(slot, message);
    if (shared_) shared_->hear(slot, message);
  }
  void drop_neighbour(int slot) override {
    Base::drop_neighbour(slot);
    if (shared_) shared_->drop(slot);
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> estimate = Base::estimate();
    estimate.learned["columns_read"] = static_cast<double>(stepper_.columns_read());
    return estimate;
  }

  bool warm_start() override {
    if (!Base::warm_start()) return false;
    stepper_.move_to(stepper_.coefficients());
    calm_steps_ = 0;
    return true;
  }

  void transfer(Archive& archive) override {
    Base::transfer(archive);
    archive(stepper_, calm_steps_);
    if (!stepper_.has_rows_of_y()) stepper_.move_to(stepper_.coefficients());
    if (shared_) archive(*shared_);
  }

 private:
  kernels::Shrinkage rule() const { return {own_.tau, own_.threshold_scale, own_.alpha}; }
  Vector<Scalar> coefficients() const override { return stepper_.coefficients(); }

  void begin_steps(bool weights_changed) override {
    if (weights_changed) stepper_.weights_changed();
    if (shared_) stepper_.set_hard_floors(&shared_->floors());
  }

  double step() override {
    if (own_.closed_form) take_closed_form_if_settled();
    const kernels::Movement movement = stepper_.step();
    calm_steps_ = movement.switched ? 0 : calm_steps_ + 1;
    if (!std::isfinite(movement.largest)) throw divergence(own_, "diverged");
    return movement.largest;
  }

  void take_closed_form_if_settled() {
    // In units of drift, as the exchanges are. The wait lets a node hear its neighbours before it
    // makes up its mind, and pays for the factorization.
    constexpr double calm_drift = 0.05;
    if (static_cast<double>(calm_steps_) * own_.threshold_scale < calm_drift) return;
    calm_steps_ = 0;
    // A complex entry's phase keeps turning, so there the step is never affine.
    if constexpr (std::is_same_v<Scalar, double>) {
      Vector<double> x = stepper_.coefficients();
      if (move_towards_fixed_point(*this->problem_.a, this->weights_, rule(), stepper_.residual(),
                                   x)) {
        stepper_.move_to(x);
      }
    }
  }

  DjIstParams own_;
  Thresholding<Scalar> stepper_;
  std::optional<SharedWeights> shared_;
  std::int64_t calm_steps_ = 0;
};

}  // namespace

Algorithm dj_ist_algorithm() {
  const auto make = []<class Scalar>(const LocalProblem<Scalar>& problem, const Place& place,
                                     const Settings& settings) -> std::unique_ptr<Solver<Scalar>> {
    const DjIstParams params = choose_dj_ist_params(*problem.a, settings);
    if (settings.snapshots == 1)
      return std::make_unique<DjIst<Scalar>>(problem, place, settings, params);
    if (params.soft_hard) throw InputError("--soft-hard takes one snapshot only");
    const auto gain = [tau = params.tau](Vector<Scalar>& misfit) { misfit *= tau; };
    return std::make_unique<SnapshotSolver<Scalar>>(problem, place, settings, params, gain, false);
  };
  using Kind = Parameter::Kind;
  return reweighted_algorithm(
      "dj-ist", "the paper's iterative soft thresholding",
      {{"tau", "Step size (each node's own 0.9 / |A|^2; paper: 0.02)"},
       {"no-closed-form", "Iterate to the end, never jumping to the fixed point", Kind::flag},
       {"soft-hard", "Use the paper's mixed soft/hard operator, which must send real weights",
        Kind::flag}},
      make);
}

Algorithm alone_algorithm() {
  Algorithm algorithm = dj_ist_algorithm();
  algorithm.name = "alone";
  algorithm.description = "a Lasso on each node by itself, with no traffic";
  algorithm.uses_network = false;
  return algorithm;
}

}  // namespace djist
