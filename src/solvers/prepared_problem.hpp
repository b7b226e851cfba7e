#pragma once

#include "djist/common/error.hpp"
#include "djist/solvers/local_solver.hpp"
#include "operators/parts.hpp"
#include "operators/sensing_in_basis.hpp"
#include "solvers/prepare/mean_shift.hpp"
#include "solvers/prepare/row_filter.hpp"

namespace djist {

struct Preparation {
  /// As for operator_sensing().
  bool find_columns = false;
  bool rescales = false;
  /// Take a dominant mean out of y. It needs `rescales`.
  bool shifts_mean = false;
  /// As in SensingPlan.
  bool keeps_masks_orthogonal = false;
};

/// The norm of some coefficients, had no column been divided.
template <class Scalar>
double norm_in_user_units(const LocalProblem<Scalar>& problem, const Vector<Scalar>& x) {
  const Vector<double>& scales = problem.column_scales;
  if (scales.size() == 0) return safe_norm(x);
  return safe_norm<Scalar>(
      x.cwiseProduct(scales.cwiseInverse().replicate(x.size() / scales.size(), 1)));
}

/// Takes a node's data to the LocalProblem that a solver sees, and the solver's answer back.
template <class Scalar>
class PreparedProblem {
 public:
  /// `settings` must outlive it.
  PreparedProblem(AnyOperator a, const Settings& settings, Preparation preparation)
      : settings_(settings), preparation_(preparation) {
    auto sensing = sensing_in_basis<Scalar>(
        std::move(a), {settings.basis, settings.measure, settings.image, preparation.find_columns,
                       settings.threads, preparation.keeps_masks_orthogonal});
    given_rows_ = sensing->rows();
    if (settings.intercept || settings.robust || settings.gaps) {
      filter_.emplace(std::move(sensing), settings);
    } else {
      adopt(std::move(sensing));
    }
  }

  /// Replaces y; under Settings::robust, the problem's A too.
  void pose(Vector<Scalar> y) {
    if (filter_) {
      if (auto a = filter_->pose(y)) adopt(std::move(a));
    }
    problem_.y = std::move(y);
    y_norm_ = safe_norm(problem_.y);
    if (!preparation_.rescales) return;
    if (!std::isfinite(y_norm_)) throw norm_too_large();
    shift_.apply(problem_.y);
    const double norm = safe_norm(problem_.y);
    const double energy = rescaled_energy(problem_.a->rows()) * settings_.snapshots;
    problem_.y_unit = norm > 0 ? norm / std::sqrt(energy) : 1;
    for (Scalar& entry : problem_.y) entry /= problem_.y_unit;
  }

  /// Whether pose() would replace A because y has other gaps.
  bool changes_rows(const Vector<Scalar>& y) const { return filter_ && filter_->changes_rows(y); }
  /// Once a y has been posed.
  const LocalProblem<Scalar>& problem() const { return problem_; }
  /// The rows of the A that was given, of which the problem may have fewer.
  Index given_rows() const { return given_rows_; }

  /// A x, for each snapshot.
  Vector<Scalar> image_of(const Vector<Scalar>& x) const {
    Vector<Scalar> fit(problem_.y.size());
    problem_.a->forward(Matrix<Scalar>::Map(x.data(), problem_.a->cols(), settings_.snapshots),
                        Matrix<Scalar>::Map(fit.data(), problem_.a->rows(), settings_.snapshots));
    return fit;
  }
  /// |y - A x| in the problem.
  double misfit_of(const Vector<Scalar>& x) const {
    return safe_norm<Scalar>(problem_.y - image_of(x));
  }

  /// `support`, and the indices of a mean that the solver did not see.
  Indices with_mean(const Indices& support) const { return shift_.with_mean(support); }

  /// Fills in the signal, and all else that has units. `misfit` is |y - A x| in the problem, and
  /// `real` asks for the signal's real part.
  void restore(Estimate<Scalar> estimate, double misfit, bool real, Solution& solution) const {
    const BasisTransform transform = make_transform();
    const auto signal_of = [&](Vector<Scalar> coefficients) {
      transform.synthesise(coefficients);
      if constexpr (std::is_same_v<Scalar, Complex>) {
        if (real) return AnyVector(Vector<double>(coefficients.real()));
      }
      return AnyVector(std::move(coefficients));
    };
    const double posed_norm = safe_norm(problem_.y);
    const Indices mean = with_mean({});
    const double posed_share = mean.empty() ? 1 : posed_norm * problem_.y_unit / y_norm_;
    solution.relative_residual = posed_norm > 0 ? misfit / posed_norm * posed_share : 0;
    into_input_units(estimate.coefficients);
    shift_.undo(estimate.coefficients);
    for (const Index i : mean) {
      if (solution.probability.size() > 0) solution.probability[i] = 1;
    }
    if (filter_) filter_->report(estimate.coefficients, real, solution.findings);
    solution.signal = signal_of(estimate.coefficients);
    solution.coefficients = std::move(estimate.coefficients);
    if (estimate.common.size() > 0) {
      into_input_units(estimate.common);
      solution.common = signal_of(std::move(estimate.common));
    }
    solution.deviation = std::move(estimate.deviation);
    if (preparation_.rescales && solution.deviation.size() > 0) {
      solution.deviation.array() *= problem_.y_unit / problem_.column_scales.array();
    }
    solution.signal_deviation = estimate.signal_deviation * problem_.y_unit;
    if (solution.signal_deviation.size() == 0 && solution.deviation.size() > 0) {
      solution.signal_deviation =
          deviation_of_samples(solution.deviation, settings_.basis, transform);
    }
  }

 private:
  /// The |y|^2 to rescale to. The paper's constants were chosen for a mean of 10. A node with many
  /// measurements has many coefficients to share that, which would sink towards the threshold.
  static double rescaled_energy(Index rows) { return 10 * std::max(1.0, rows / 128.0); }

  static InputError norm_too_large() {
    return InputError{"the norm of y or of a column of A is too large for double precision"};
  }

  /// The deviation of each sample of a signal whose coefficients have independent errors.
  static Vector<double> deviation_of_samples(const Vector<double>& deviation, Basis basis,
                                             const BasisTransform& transform) {
    if (basis == Basis::identity) return deviation;
    const Eigen::Index n = deviation.size();
    const double typical = safe_norm(deviation) / std::sqrt(n);
    if (basis == Basis::dct || basis == Basis::fourier || !std::isnormal(typical)) {
      return Vector<double>::Constant(n, typical);
    }
    constexpr int draws = 8;
    Random random(0, Purpose::other);
    Vector<double> variance = Vector<double>::Zero(n);
    for (int draw = 0; draw < draws; ++draw) {
      Vector<double> errors = random_signs<double>(n, 1, random).cwiseProduct(deviation / typical);
      transform.synthesise(errors);
      variance += errors.cwiseAbs2() / draws;
    }
    return typical * variance.cwiseSqrt();
  }

  void adopt(std::unique_ptr<Sensing<Scalar>> a) {
    problem_.a = std::move(a);
    if (!preparation_.rescales) return;
    Vector<double>& norms = problem_.column_scales = problem_.a->column_norms();
    if (!norms.allFinite()) throw norm_too_large();
    for (double& norm : norms) norm = norm > 0 ? norm : 1;
    problem_.a->divide_columns(norms);
    if (preparation_.shifts_mean && settings_.basis != Basis::identity) {
      shift_ = MeanShift<Scalar>(problem_, make_transform());
    }
  }

  BasisTransform make_transform() const {
    return {settings_.basis,
            settings_.image.value_or(ImageShape{1, problem_.a->cols()}),
            {.fastest = !problem_.a->has_columns(), .threads = settings_.threads}};
  }

  void into_input_units(Vector<Scalar>& coefficients) const {
    const Index n = problem_.a->cols();
    for (Eigen::Index first = 0; first < coefficients.size(); first += n) {
      for (Index i = 0; i < n; ++i) {
        Scalar& value = coefficients[first + i];
        const double unit = preparation_.rescales ? problem_.y_unit / problem_.column_scales[i] : 1;
        // A zero stays a plain 0, whatever its sign and however large its unit.
        value = value == Scalar() ? Scalar() : value * unit;
      }
    }
    if (!coefficients.allFinite()) {
      throw InputError("the signal is too large for double precision; change the units of A or y");
    }
  }

  const Settings& settings_;
  Preparation preparation_;
  Index given_rows_ = 0;
  std::optional<RowFilter<Scalar>> filter_;
  MeanShift<Scalar> shift_;
  /// |y| with its mean, in the input's units.
  double y_norm_ = 0;
  LocalProblem<Scalar> problem_;
};

}  // namespace djist
