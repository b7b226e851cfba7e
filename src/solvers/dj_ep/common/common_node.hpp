#pragma once

#include <utility>

#include "common/require.hpp"
#include "solvers/dj_ep/common/sweeps.hpp"
#include "solvers/dj_ep/common/tree_relay.hpp"
#include "solvers/dj_ep/dj_ep.hpp"
#include "solvers/dj_ep/support/old_formats.hpp"

namespace djist::ep {

/// Takes the answer so far from sweeps that a checkpoint of format 1 or 2 holds, and returns the
/// private part. The sweeps cannot go on from there.
template <class Scalar>
std::optional<Posterior<Scalar>> read_old_sweeps(Archive& archive, const Layout& layout,
                                                 std::size_t children, Sweeps<Scalar>& sweeps) {
  using Code = std::int32_t;
  const auto skip_report = [&] { skip<Reals, Code, Code, Code, Code, Code, Code>(archive); };
  archive(sweeps.sweep);
  skip<double, double, double, Reals>(archive);
  archive(sweeps.units, sweeps.belief);
  skip_report();
  skip<double, double, double, double, Reals>(archive);
  skip<double>(archive, 7);
  skip<Reals, Code, Code, double, double, Reals, double, double>(archive);
  archive(sweeps.shift);
  for (std::size_t child = 0; child < children; ++child) {
    skip<double, double>(archive);
    skip_report();
  }
  const bool has_site = sweeps.sweep != Sweep::survey && !sweeps.units.is_zero();
  sweeps.sweep = Sweep::none;
  if (!has_site) return std::nullopt;
  Posterior<Scalar> own;
  skip<Vector<Scalar>, Reals>(archive);
  archive(own);
  skip<bool, double, Reals, double, Reals, double, double>(archive);
  return own.probability.size() == layout.n ? std::optional(own) : std::nullopt;
}

/// A node among signals with a common part. It is a site of expectation propagation; the sites are
/// summed up a spanning tree, and the root sends back the change in its estimate.
template <class Scalar>
class CommonNode final : public Solver<Scalar> {
 public:
  explicit CommonNode(std::unique_ptr<Workspace<Scalar>> work)
      : work_(std::move(work)),
        layout_(work_->settings, work_->a.cols(), parts_of<Scalar>, work_->parameters.common),
        relay_(work_->place, protocol().most_values) {
    require(std::isfinite(safe_norm(work_->a.column_norms())) &&
                std::isfinite(safe_norm(work_->problem.y)),
            "the norm of y or of A is too large for double precision");
    start();
  }

  Protocol protocol() const override {
    // A message has up to 16 scalars besides its vectors.
    return {.n = layout_.n,
            .meaning = Protocol::Meaning::list,
            .most_values = layout_.reals() + layout_.n + 16};
  }

  Status advance(Outbox& outbox) override {
    if (is_stale_) return Status::settled;
    if (!relay_.open(outbox)) return Status::working;
    if (const Values answer = relay_.take_from_parent(); !answer.empty()) {
      if (sweeps_->sweep == Sweep::evidence) ++work_->steps;
      sweeps_->take_answer(answer);
      relay_.send_down(answer);
      awaits_answer_ = false;
    }
    const Sweep sweep = sweeps_->sweep;
    const bool at_limit = sweep == Sweep::evidence && work_->steps >= work_->settings.max_steps;
    if (sweep != Sweep::none && !at_limit && !awaits_answer_ && relay_.has_all_children()) {
      const Values sum = sweeps_->gather(relay_.take_from_children());
      awaits_answer_ = !relay_.is_root();
      awaits_answer_ ? relay_.send_up(sum) : relay_.send_down(sum);
      if (relay_.is_root() && sweep == Sweep::evidence) ++work_->steps;
    }
    const bool has_more = relay_.close(outbox);
    if (at_limit && !has_more) return Status::exhausted;
    const Index width = std::min(layout_.n, layout_.parameters.widest_block) + layout_.snapshots;
    const Index longest = sweeps_->sweep == Sweep::block ? width * (width + 1) : 0;
    const bool is_over = sweeps_->sweep == Sweep::none || relay_.has_given_up(longest);
    return is_over && !has_more ? Status::settled : Status::working;
  }

  void receive(int slot, const Message& message) override {
    if (relay_.receive(slot, message)) start();
  }

  void drop_neighbour(int slot) override {
    // A node that has the answer needs nobody. One that lacks it will raise the alarm.
    if ((is_stale_ || sweeps_->sweep != Sweep::none) && relay_.drop(slot)) start();
  }

  /// An older release's sweeps begin again, once its last messages have arrived.
  bool begin_next_stage() override {
    if (!std::exchange(is_stale_, false)) return false;
    relay_.clear();
    start();
    return true;
  }

  std::int64_t steps() const override { return work_->steps; }

  Snapshot snapshot(bool detailed) const override {
    const Estimate<Scalar> now = with_network();
    return {static_cast<Index>(std::ranges::count(now.support, 1)), detailed ? misfit_of(now) : 0};
  }

  void transfer(Archive& archive) override {
    archive(relay_);
    if (archive.restoring()) start();
    if (archive.format() < 3) {
      old_private_part_ = read_old_sweeps(archive, layout_, relay_.children(), *sweeps_);
      is_stale_ = true;
    } else {
      archive(*sweeps_, old_private_part_, is_stale_);
    }
    archive(awaits_answer_, work_->steps);
  }

  /// Links do no harm: where the network's answer is unfinished or fits y badly, the node also
  /// solves alone, and keeps the better one.
  Estimate<Scalar> estimate() const override {
    Estimate<Scalar> joint = with_network();
    const double y_norm = safe_norm(work_->problem.y);
    const double misfit = misfit_of(joint);
    const DoubtParameters& doubt = work_->parameters.doubt;
    const double share = std::pow(misfit / y_norm, 2);
    const auto& site = sweeps_->site;
    const bool disagrees =
        site ? site->noise_factor() > 10 && share > doubt.unexplained_share : misfit > y_norm;
    joint.learned["disagrees"] = disagrees ? 1 : 0;
    Settings settings = work_->settings;
    settings.max_steps -= work_->steps;
    if (!site && !work_->a.column_norms().isZero(0) && y_norm == 0) return joint;
    if (y_norm == 0 || settings.max_steps < 1 || !(joint.unsure || share > doubt.unexplained_share))
      return joint;

    Estimate<Scalar> lone = solve_alone(work_->a, work_->problem.y, settings, work_->parameters);
    double expected = lone.learned.at("noise_share");
    if (lone.unsure) {
      expected +=
          std::pow(safe_norm<double>(lone.deviation.cwiseProduct(work_->a.column_norms())) / y_norm,
                   2) *
          layout_.snapshots;
    }
    // A finished answer rests on all rows, and may rightly fit this node's few less closely.
    const bool is_finished = sweeps_->belief.is_final();
    if (share < (is_finished ? 4 : 1) * expected || (lone.unsure && is_finished && !disagrees)) {
      return joint;
    }
    lone.common = layout_.has_private_part() ? joint.common : lone.coefficients;
    lone.learned.merge(joint.learned);
    lone.plan["answer"] = {"alone", joint.unsure
                                        ? "the network's answer was in doubt, and fitted y worse"
                                        : "the network's answer does not fit y"};
    return lone;
  }

 private:
  void start() {
    sweeps_.emplace(*work_, layout_, relay_.children(), relay_.is_root());
    old_private_part_.reset();
    awaits_answer_ = false;
  }

  double misfit_of(const Estimate<Scalar>& estimate) const {
    return safe_norm<Scalar>(work_->problem.y - work_->image_of(estimate.coefficients).reshaped());
  }

  Estimate<Scalar> with_network() const {
    const Belief& belief = sweeps_->belief;
    const Units& units = sweeps_->units;
    const auto& site = sweeps_->site;
    Estimate<Scalar> result = common_part(belief);
    if (const auto& own = site ? site->private_part() : old_private_part_)
      add_private_part(*own, result);
    Vector<double> factors(layout_.n);
    for (Index i = 0; i < layout_.n; ++i) {
      const bool known = units.is_measured(i) && !units.is_zero();
      factors[i] = known ? std::exp2(units.log_y - units.log_columns[i]) : 0;
      result.support.push_back(known && result.probability[i] > 0.5 ? 1 : 0);
    }
    result.coefficients.array() *= factors.replicate(layout_.snapshots, 1).array();
    result.common.array() *= factors.replicate(layout_.snapshots, 1).array();
    result.deviation = result.deviation.cwiseSqrt().cwiseProduct(factors);
    if (site) {
      result.learned["noise_share"] = site->noise(belief);
      result.plan = site->plan().decisions;
      // A private part that does not fit, or has so many non-zeros that it would fit anything.
      if (site->private_part()) {
        result.unsure = std::pow(misfit_of(result) / safe_norm(work_->problem.y), 2) >
                            4 * (site->noise(belief) + layout_.n * belief.variance.value()) ||
                        (work_->a.rows() < layout_.n &&
                         3 * result.learned["private_sparsity"] > work_->a.rows());
      }
    }
    result.unsure = result.unsure || (belief.phase != Phase::converged && !units.is_zero());
    result.plan["prior"] = {belief.dense ? "scale mixture" : "sparse",
                            layout_.model == SignalModel::jsm3 ? "the model asks for it"
                                                               : "the root's evidence favours it"};
    result.learned["sparsity"] = result.probability.sum();
    result.learned["converged"] = result.unsure ? 0 : 1;
    if (belief.dense) result.learned["dense"] = 1;
    return result;
  }

  // In these two, `deviation` holds the variance, and all is in the agreed units.

  Estimate<Scalar> common_part(const Belief& belief) const {
    Estimate<Scalar> result;
    result.coefficients = result.common = layout_.columns_of<Scalar>(belief.mean).reshaped();
    result.probability.resize(layout_.n);
    result.deviation.resize(layout_.n);
    for (Index i = 0; i < layout_.n; ++i) {
      const double energy = layout_.at(belief.mean, i).squaredNorm() / layout_.snapshots;
      const double on = result.probability[i] =
          belief.is_final() ? belief.probability[i] : (energy > 0 ? 1 : 0);
      const double width = belief.widths.size() > 0 ? belief.widths[i] : 1;
      // A probability that was rounded to 0 may be up to half a step.
      result.deviation[i] = belief.dense || width != 1
                                ? width * belief.variance.value()
                                : std::max(on, 1.0 / 32) * belief.variance.value() +
                                      (on > 0 ? (1 - on) / on * energy : 0);
    }
    return result;
  }

  /// It first moves the majority's value at each index from the private part to the common one.
  void add_private_part(Posterior<Scalar> own, Estimate<Scalar>& result) const {
    Reals common = sweeps_->belief.mean;
    Reals rest = layout_.reals_of(own.moments.mean);
    const double resolution = sweeps_->belief.resolution.value();
    for (Index i = 0; i < layout_.n && sweeps_->shift.size() > 0; ++i) {
      const auto shift = layout_.at(sweeps_->shift, i);
      if (shift.isZero(0)) continue;
      const Reals signal = layout_.at(common, i) + layout_.at(rest, i);
      const bool is_common = sweeps_->belief.dense || layout_.model == SignalModel::jsm3 ||
                             (layout_.at(common, i) + shift).norm() > resolution / 2;
      layout_.at(common, i) =
          (layout_.at(common, i) + shift) * (result.probability[i] = is_common ? 1 : 0);
      own.probability[i] = (signal - layout_.at(common, i)).norm() > resolution ? 1 : 0;
      layout_.at(rest, i) = (signal - layout_.at(common, i)) * own.probability[i];
    }
    result.learned["common_sparsity"] = result.probability.sum();
    result.learned["private_sparsity"] = own.probability.sum();
    result.common = layout_.columns_of<Scalar>(common).reshaped();
    result.coefficients = layout_.columns_of<Scalar>(common + rest).reshaped();
    result.deviation += own.moments.variance;
    result.probability.array() += (1 - result.probability.array()) * own.probability.array();
  }

  /// Its steps are the sweeps of evidence that this node has seen answered.
  std::unique_ptr<Workspace<Scalar>> work_;
  Layout layout_;
  TreeRelay relay_;
  std::optional<Sweeps<Scalar>> sweeps_;
  bool awaits_answer_ = false;
  /// The sweeps are an older release's.
  bool is_stale_ = false;
  std::optional<Posterior<Scalar>> old_private_part_;
};

}  // namespace djist::ep
