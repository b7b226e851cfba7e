// The baselines of spectrum sensing: the energy detector, and counting rules on its decisions.

#include <boost/math/special_functions/beta.hpp>

#include "operators/parts.hpp"
#include "solvers/builtin.hpp"
#include "solvers/detect/evidence.hpp"

namespace djist::detect {
namespace {

constexpr double by_majority = 0.5;

template <class Scalar>
class EnergyDetector final : public Solver<Scalar> {
 public:
  EnergyDetector(const LocalProblem<Scalar>& problem, const Place& place, Settings settings)
      : problem_(problem),
        settings_(std::move(settings)),
        decisions_(problem.a->cols(), place.degree, false) {
    warm_start();
  }

  Protocol protocol() const override { return {.n = decisions_.n()}; }

  bool warm_start() override {
    const Sensing<Scalar>& a = *problem_.a;
    const Index snapshots = settings_.snapshots;
    match_.resize(a.cols(), snapshots);
    a.adjoint(Matrix<Scalar>::Map(problem_.y.data(), a.rows(), snapshots), match_);
    // In white noise of any power, a bin's share of y follows a beta law.
    const double half = 0.5 * snapshots * parts_of<Scalar>;
    const double whole = problem_.y.squaredNorm() + 1e-300;
    surprisals_ = match_.rowwise().squaredNorm().unaryExpr([&](double energy) {
      const double share = std::min(energy / whole, 1.0);
      return -std::log(boost::math::ibetac(half, half * std::max(a.rows() - 1, 1), share) + 1e-300);
    });
    steps_ = 0;
    return true;
  }

  Status advance(Outbox& outbox) override {
    if (std::exchange(steps_, 1) > 0 || !fuses()) return Status::settled;
    const double threshold = -std::log(own_false_alarm());
    for (Index i = 0; i < decisions_.n(); ++i) {
      decisions_.announce(i, surprisals_[i] > threshold, outbox.to_all.indices);
    }
    return Status::settled;
  }

  void receive(int slot, const Message& message) override {
    decisions_.apply(slot, message.indices);
  }
  void drop_neighbour(int slot) override { decisions_.drop(slot); }
  bool readmit_neighbour(int /*slot*/) override {
    decisions_.readmit();
    return true;
  }
  const Neighbourhood* neighbourhood() const override { return &decisions_; }
  std::int64_t steps() const override { return steps_; }
  Snapshot snapshot(bool /*detailed*/) const override { return {}; }
  void transfer(Archive& archive) override { archive(decisions_, steps_); }

  Estimate<Scalar> estimate() const override {
    const double rate = own_false_alarm();
    const double threshold = -std::log(rate);
    // Even odds at the threshold of the decision.
    const double even = evidence_of(-std::log(false_alarm_of(settings_)));
    const int least = needed();
    Estimate<Scalar> estimate;
    Matrix<Scalar> x = match_;
    estimate.detection.log_odds.resize(decisions_.n());
    for (Index i = 0; i < decisions_.n(); ++i) {
      const bool own = surprisals_[i] > threshold;
      const int count = decisions_.votes(i) + (own ? 1 : 0);
      const double surprise = fuses() ? -std::log(chance_of_count(count, rate)) : surprisals_[i];
      estimate.detection.log_odds[i] = tempered(evidence_of(surprise) - even);
      estimate.detection.occupied.push_back(count >= least ? 1 : 0);
      estimate.support.push_back(own ? 1 : 0);
      if (!own) x.row(i).setZero();
    }
    estimate.coefficients = x.reshaped();
    return estimate;
  }

 private:
  bool fuses() const { return settings_.parameter("fusion").value_or(0) > 0; }
  int members() const { return fuses() ? decisions_.live_degree() + 1 : 1; }
  int needed() const {
    const double rule = fuses() ? settings_.parameter("fusion").value_or(1) : 1;
    return rule == by_majority ? members() / 2 + 1 : std::min(static_cast<int>(rule), members());
  }
  /// That so many members or more raise a false alarm.
  double chance_of_count(int count, double rate) const {
    return count == 0 ? 1
                      : std::max(boost::math::ibeta(count, members() - count + 1, rate), 1e-300);
  }
  /// The rate at each member that gives the rule the rate that was asked for.
  double own_false_alarm() const {
    return boost::math::ibeta_inv(needed(), members() - needed() + 1, false_alarm_of(settings_));
  }

  const LocalProblem<Scalar>& problem_;
  Settings settings_;
  Neighbourhood decisions_;
  Matrix<Scalar> match_;
  Vector<double> surprisals_;
  std::int64_t steps_ = 0;
};

}  // namespace
}  // namespace djist::detect

djist::Algorithm djist::energy_algorithm() {
  Algorithm algorithm = describe_algorithm<detect::EnergyDetector>(
      "energy", "the energy detector, a baseline for --detect: alone, or with --fusion",
      {{.name = "detect", .help = "It always does", .kind = Parameter::Kind::flag},
       detect::false_alarm_parameter(),
       {.name = "fusion",
        .help = "Fuse the neighbourhood's decisions: or, majority, a count K, or none (none)",
        .kind = Parameter::Kind::count,
        .most = 1e6,
        .names = {{"none", 0}, {"or", 1}, {"majority", detect::by_majority}}}});
  algorithm.always_rescales = algorithm.takes_snapshots = algorithm.always_detects = true;
  return algorithm;
}
