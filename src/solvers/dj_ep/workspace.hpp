#pragma once

#include <map>

#include "inference/propagation.hpp"
#include "solvers/dj_ep/plan.hpp"

namespace djist::ep {

/// What the parts of one node share: its data, its plan, its linear stages and its steps.
template <class Scalar>
class Workspace {
 public:
  /// `given` must outlive it.
  Workspace(const LocalProblem<Scalar>& given, Place where, Settings options,
            const Parameters& tuning)
      : problem(given),
        a(*given.a),
        place(std::move(where)),
        settings(std::move(options)),
        parameters(tuning),
        plan(ep::plan(a, place, settings, parameters.plan)),
        shape(settings.image.value_or(ImageShape{1, a.cols()})),
        one_band_(single_band(a.cols())),
        bands_(bands_of(settings.basis, shape)) {}

  /// Each is set up when it is first needed.
  inference::LinearStage<Scalar>& stage(LinearStageKind kind) {
    auto& stage = stages_[kind];
    if (stage) return *stage;
    if (kind == LinearStageKind::matrix_free) {
      stage = inference::matrix_free_stage(a, bands_);
    } else if (kind == LinearStageKind::spectral) {
      stage = inference::spectral_stage(a, settings.threads);
    } else {
      stage = inference::exact_stage(a, settings.threads);
    }
    return *stage;
  }
  /// The exact stage serves problems with too few rows to learn a prior for each band.
  const Bands& bands(LinearStageKind kind) const {
    return kind == LinearStageKind::exact ? one_band_ : bands_;
  }

  /// The root mean square of the snapshots' norms, and y in that unit.
  double unit() const { return problem.y.norm() / std::sqrt(settings.snapshots); }
  Matrix<Scalar> unit_y() const {
    return problem.y.reshaped(a.rows(), settings.snapshots) / (unit() > 0 ? unit() : 1);
  }
  /// A times each snapshot of x.
  Matrix<Scalar> image_of(const Vector<Scalar>& x) const {
    Matrix<Scalar> image(a.rows(), settings.snapshots);
    a.forward(Matrix<Scalar>::Map(x.data(), a.cols(), settings.snapshots), image);
    return image;
  }

  /// As Propagation::count_repeated_rows(), where the mixture's stage can tell.
  double repeated_rows() {
    if (!repeated_rows_ && plan.dense_stage == LinearStageKind::exact) {
      inference::Propagation<Scalar> probe(stage(LinearStageKind::exact), one_band_,
                                           inference::Sites::shifted, 1);
      probe.pose(unit_y());
      repeated_rows_ = probe.count_repeated_rows();
    }
    return repeated_rows_.value_or(0);
  }

  /// For a new y.
  void start_window() {
    steps = 0;
    exhausted = false;
    repeated_rows_.reset();
  }
  /// Counts a step, unless the limit forbids it. Nothing else looks at the limit, so one that is
  /// not reached changes nothing.
  bool take_step() {
    exhausted = steps >= settings.max_steps;
    steps += exhausted ? 0 : 1;
    return !exhausted;
  }

  const LocalProblem<Scalar>& problem;
  const Sensing<Scalar>& a;
  const Place place;
  const Settings settings;
  const Parameters parameters;
  const Plan plan;
  const ImageShape shape;
  std::int64_t steps = 0;
  /// A step has been refused.
  bool exhausted = false;

 private:
  std::optional<double> repeated_rows_;
  Bands one_band_;
  Bands bands_;
  std::map<LinearStageKind, std::unique_ptr<inference::LinearStage<Scalar>>> stages_;
};

}  // namespace djist::ep
