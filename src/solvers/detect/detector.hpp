#pragma once

#include "solvers/detect/occupancy.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// DJ-EP under --detect. A node infers what it hears, reports that once, and infers again with its
/// neighbours' reports in its prior.
template <class Scalar>
class Detector final : public Solver<Scalar>, private inference::Prior {
 public:
  explicit Detector(std::unique_ptr<Workspace<Scalar>> work)
      : work_(std::move(work)),
        parameters_(work_->parameters.detect),
        // A band's bins are alike: it has no octaves.
        stage_(work_->plan.falls_back ? LinearStageKind::exact : work_->plan.stage),
        bands_(
            work_->bands(stage_ == LinearStageKind::matrix_free ? stage_ : LinearStageKind::exact)),
        occupancy_(work_->a.rows(), work_->a.cols(), work_->place.degree, parameters_),
        slab_(bands_, occupancy_, work_->parameters.slab),
        propagation_(work_->stage(stage_), bands_, inference::Sites::shifted,
                     work_->settings.threads) {
    begin();
  }

  Protocol protocol() const override {
    constexpr std::int32_t room_for_eight_reports = 88;
    return {.n = occupancy_.reports.switches.n(), .first_bits = room_for_eight_reports};
  }

  Status advance(Outbox& outbox) override {
    if (std::exchange(has_news_, false)) {
      occupancy_.read_reports();
      iterate(has_spoken_ ? parameters_.steps_with_reports : parameters_.steps_alone);
    }
    if (!std::exchange(has_spoken_, true) && occupancy_.reports.switches.live_degree() > 0) {
      occupancy_.reports.announce(occupancy_.surprisals, occupancy_.earlier, outbox.to_all.indices);
    }
    return work_->exhausted ? Status::exhausted : Status::settled;
  }

  void receive(int slot, const Message& message) override {
    occupancy_.reports.switches.apply(slot, message.indices);
    has_news_ = true;
  }
  void drop_neighbour(int slot) override {
    occupancy_.reports.switches.drop(slot);
    has_news_ = true;
  }
  bool readmit_neighbour(int /*slot*/) override {
    occupancy_.reports.switches.readmit();
    return true;
  }
  bool warm_start() override {
    occupancy_.next_window();
    work_->start_window();
    begin();
    return true;
  }

  std::int64_t steps() const override { return work_->steps; }
  const Neighbourhood* neighbourhood() const override { return &occupancy_.reports.switches; }
  Snapshot snapshot(bool detailed) const override {
    const Vector<Scalar>& x = propagation_.posterior().mean;
    return {static_cast<Index>((slab_.probability().array() > 0.5).count()),
            detailed ? work_->unit() * (work_->unit_y() - work_->image_of(x)).norm() : 0};
  }

  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> estimate;
    estimate.coefficients = propagation_.posterior().mean * work_->unit();
    estimate.deviation = propagation_.posterior().variance.cwiseSqrt() * work_->unit();
    estimate.probability = slab_.probability();
    for (const double chance : estimate.probability) estimate.support.push_back(chance > 0.5);
    estimate.detection = occupancy_.detection(detect::false_alarm_of(work_->settings));
    estimate.linear_stage = stage_;
    estimate.plan["prior"] = {"occupancy", "--detect asks for it"};
    estimate.learned = {{"sparsity", estimate.probability.sum()},
                        {"noise_share", propagation_.noise_share()},
                        {"adjoins", occupancy_.adjoins()}};
    return estimate;
  }

  void transfer(Archive& archive) override {
    archive(occupancy_, slab_, propagation_, has_spoken_, has_news_, work_->steps,
            work_->exhausted);
    // The limit has been raised.
    if (work_->exhausted && work_->steps < work_->settings.max_steps) has_news_ = true;
  }

 private:
  /// It begins by taking nearly all of y for noise, which on an idle band is the end too.
  void begin() {
    const Sensing<Scalar>& a = work_->a;
    propagation_.pose(work_->unit_y());
    propagation_.restart(Vector<double>::Constant(propagation_.pools(),
                                                  (1 - parameters_.first_noise_share) / a.cols()),
                         parameters_.first_noise_share / a.rows());
    slab_.clear();
    occupancy_.surprisals.setZero();
    has_spoken_ = false;
    has_news_ = true;
  }

  void iterate(int most_steps) {
    inference::StepRule rule =
        stage_ == LinearStageKind::exact ? parameters_.rule : work_->parameters.matrix_free.rule;
    for (int step = 0; step < most_steps && work_->take_step(); ++step) {
      occupancy_.set_odds();
      if (work_->unit() == 0) {
        occupancy_.learn({});
      } else if (propagation_.step(*this, rule) && step >= parameters_.least_steps) {
        return;
      }
    }
  }

  inference::Denoised denoise(const inference::Observations& seen) override {
    occupancy_.surprisals.segment(seen.run.first, seen.run.count) =
        (seen.energy / seen.each_variance()).unaryExpr([&seen](double ratio) {
          return detect::surprisal(ratio, seen.half_dimension);
        });
    return slab_.denoise(seen);
  }
  inference::Learned learn(double noise) override { return slab_.learn(noise); }
  double log_likelihood(const inference::Observations& seen) const override {
    return slab_.log_likelihood(seen);
  }

  std::unique_ptr<Workspace<Scalar>> work_;
  const DetectParameters& parameters_;
  LinearStageKind stage_;
  const Bands& bands_;
  detect::Occupancy occupancy_;
  inference::SpikeAndSlab slab_;
  inference::Propagation<Scalar> propagation_;
  bool has_spoken_ = false;
  bool has_news_ = true;
};

}  // namespace djist::ep
