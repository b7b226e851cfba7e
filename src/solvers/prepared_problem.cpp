#include "solvers/prepared_problem.hpp"

#include "djist/common/error.hpp"
#include "operators/linear_algebra.hpp"
#include "operators/sensing_in_basis.hpp"

namespace djist {
namespace {

/// The |y|^2 to rescale to. The paper's constants were chosen for a mean of 10. A node with many
/// measurements has many coefficients to share that, which would sink towards the threshold.
double rescaled_energy(Index rows) { return 10 * std::max(1.0, rows / 128.0); }

InputError norm_too_large() {
  return InputError{"the norm of y or of a column of A is too large for double precision"};
}

}  // namespace

template <class Scalar>
PreparedProblem<Scalar>::PreparedProblem(AnyOperator a, const Settings& settings, bool find_columns,
                                         bool rescales)
    : settings_(settings), rescales_(rescales) {
  problem_.a = sensing_in_basis<Scalar>(
      std::move(a),
      {settings.basis, settings.measure, settings.image, find_columns, settings.threads});
  if (!rescales) return;
  Vector<double>& norms = problem_.column_scales = problem_.a->column_norms();
  if (!norms.allFinite()) throw norm_too_large();
  for (double& norm : norms) norm = norm > 0 ? norm : 1;
  problem_.a->divide_columns(norms);
}

template <class Scalar>
void PreparedProblem<Scalar>::pose(Vector<Scalar> y) {
  problem_.y = std::move(y);
  if (!rescales_) return;
  const double norm = safe_norm(problem_.y);
  if (!std::isfinite(norm)) throw norm_too_large();
  problem_.y_unit = norm > 0 ? norm / std::sqrt(rescaled_energy(problem_.a->rows()) * settings_.snapshots) : 1;
  for (Scalar& entry : problem_.y) entry /= problem_.y_unit;
}

template <class Scalar>
Vector<Scalar> PreparedProblem<Scalar>::refit(const Indices& support) const {
  const Eigen::Index m = problem_.a->rows();
  const Eigen::Index n = problem_.a->cols();
  Vector<Scalar> x(n * settings_.snapshots);
  for (Eigen::Index j = 0; j < settings_.snapshots; ++j) {
    x.segment(j * n, n) = least_squares<Scalar>(*problem_.a, support, problem_.y.segment(j * m, m));
  }
  return x;
}

template <class Scalar>
void PreparedProblem<Scalar>::restore(Estimate<Scalar> estimate, bool real,
                                      Solution& solution) const {
  const Index n = problem_.a->cols();
  const BasisTransform transform(settings_.basis, settings_.image.value_or(ImageShape{1, n}),
                                 {.fastest = !problem_.a->has_columns(), .threads = settings_.threads});
  const auto signal_of = [&](Vector<Scalar> coefficients) {
    transform.synthesise(coefficients);
    if constexpr (std::is_same_v<Scalar, Complex>) {
      if (real) return AnyVector(Vector<double>(coefficients.real()));
    }
    return AnyVector(std::move(coefficients));
  };
  solution.relative_residual = relative_residual(estimate.coefficients);
  into_input_units(estimate.coefficients);
  solution.signal = signal_of(estimate.coefficients);
  solution.coefficients = std::move(estimate.coefficients);
  if (estimate.common.size() > 0) {
    into_input_units(estimate.common);
    solution.common = signal_of(std::move(estimate.common));
  }
  solution.deviation = std::move(estimate.deviation);
  if (rescales_ && solution.deviation.size() > 0) {
    solution.deviation.array() *= problem_.y_unit / problem_.column_scales.array();
  }
  solution.signal_deviation = estimate.signal_deviation * problem_.y_unit;
}

template <class Scalar>
double PreparedProblem<Scalar>::relative_residual(const Vector<Scalar>& x) const {
  const double y_norm = safe_norm(problem_.y);
  Vector<Scalar> fit(problem_.y.size());
  problem_.a->forward(Matrix<Scalar>::Map(x.data(), problem_.a->cols(), settings_.snapshots),
                      Matrix<Scalar>::Map(fit.data(), problem_.a->rows(), settings_.snapshots));
  return y_norm > 0 ? safe_norm<Scalar>(problem_.y - fit) / y_norm : 0;
}

template <class Scalar>
void PreparedProblem<Scalar>::into_input_units(Vector<Scalar>& coefficients) const {
  const Index n = problem_.a->cols();
  for (Eigen::Index first = 0; first < coefficients.size(); first += n) {
    for (Index i = 0; i < n; ++i) {
      Scalar& value = coefficients[first + i];
      const double unit = rescales_ ? problem_.y_unit / problem_.column_scales[i] : 1;
      // A zero stays a plain 0, whatever its sign and however large its unit.
      value = value == Scalar() ? Scalar() : value * unit;
    }
  }
  if (!coefficients.allFinite()) {
    throw InputError("the signal is too large for double precision; change the units of A or y");
  }
}

template class PreparedProblem<double>;
template class PreparedProblem<Complex>;

}  // namespace djist
