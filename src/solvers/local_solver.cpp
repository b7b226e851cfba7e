#include "djist/solvers/local_solver.hpp"

#include "djist/common/error.hpp"
#include "djist/solvers/registry.hpp"
#include "operators/linear_algebra.hpp"
#include "operators/sensing_in_basis.hpp"
#include "solvers/consensus.hpp"

namespace djist {
namespace {

/// The |y|^2 to rescale to. The paper's constants were chosen for a mean of 10. A node with many
/// measurements has many coefficients to share that, which would sink towards the threshold.
double rescaled_energy(Index rows) { return 10 * std::max(1.0, rows / 128.0); }

template <class Scalar>
class TypedLocalSolver final : public LocalSolver {
 public:
  TypedLocalSolver(AnyMatrix a, Vector<Scalar> y, bool real_data, const Place& place,
                   const Settings& settings, const SolverFactory<Scalar>& make)
      : settings_(settings),
        real_data_(real_data),
        problem_{any_sensing_in_basis<Scalar>(std::move(a), settings.basis), std::move(y)},
        units_(Vector<double>::Ones(problem_.a->cols())) {
    if (!settings.paper_preset || find_algorithm(settings.algorithm).always_rescales) rescale();
    solver_ = make(problem_, place, settings_);
    if (settings.consensus) {
      solver_ = std::make_unique<WithConsensus<Scalar>>(std::move(solver_), place.degree);
    }
    if (settings.vote && solver_->neighbourhood() == nullptr) {
      throw InputError("--vote needs the neighbours' supports, which " + settings.algorithm +
                       " does not send; try --consensus");
    }
  }

  Node& node() override { return *solver_; }

  Solution finish() const override {
    Estimate<Scalar> estimate = solver_->estimate();
    Solution solution;
    solution.support = indices_of(estimate.support);
    if (const Neighbourhood* neighbourhood = solver_->neighbourhood()) {
      const Indicator voted = neighbourhood->majority(estimate.support);
      solution.voted_support = indices_of(voted);
      if (settings_.vote) solution.support = *solution.voted_support;
      if (neighbourhood->live_degree() > 0) {
        solution.agreement = neighbourhood->agreement(settings_.vote ? voted : estimate.support);
      }
    }

    Vector<Scalar> x = settings_.refit || settings_.vote || settings_.consensus
                           ? least_squares(*problem_.a, solution.support, problem_.y)
                           : std::move(estimate.coefficients);
    solution.relative_residual = relative_residual(x);
    // A zero stays a plain 0, whatever its sign and however large its unit.
    for (Index i = 0; i < x.size(); ++i) x[i] = x[i] == Scalar() ? Scalar() : x[i] * units_[i];
    if (!x.allFinite()) {
      throw InputError("the signal is too large for double precision; change the units of A or y");
    }
    solution.coefficients = x;
    BasisTransform(settings_.basis, problem_.a->cols()).synthesise(x);
    solution.signal = real_data_ ? AnyVector(Vector<double>(x.real())) : AnyVector(x);
    solution.probability = std::move(estimate.probability);
    if (estimate.deviation.size() > 0) solution.deviation = estimate.deviation.cwiseProduct(units_);
    solution.unsure = estimate.unsure;
    solution.learned = std::move(estimate.learned);
    return solution;
  }

 private:
  double relative_residual(const Vector<Scalar>& x) const {
    const double y_norm = safe_norm(problem_.y);
    Vector<Scalar> fit;
    problem_.a->apply(x, fit);
    return y_norm > 0 ? safe_norm<Scalar>(problem_.y - fit) / y_norm : 0;
  }

  void rescale() {
    Vector<double> norms = problem_.a->column_norms();
    const double y_norm = safe_norm(problem_.y);
    if (!norms.allFinite() || !std::isfinite(y_norm)) {
      throw InputError("the norm of y or of a column of A is too large for double precision");
    }
    for (double& norm : norms) norm = norm > 0 ? norm : 1;
    problem_.a->divide_columns(norms);
    const double y_unit = y_norm > 0 ? y_norm / std::sqrt(rescaled_energy(problem_.a->rows())) : 1;
    for (Scalar& entry : problem_.y) entry /= y_unit;
    units_ = y_unit / norms.array();
  }

  Settings settings_;
  bool real_data_;
  LocalProblem<Scalar> problem_;
  /// What a coefficient of 1 in the rescaled problem is in the user's units.
  Vector<double> units_;
  std::unique_ptr<Solver<Scalar>> solver_;
};

void check_measurements(const Measurements& data) {
  if (rows_of(data.a) == 0 || cols_of(data.a) == 0) throw InputError("A is empty");
  if (rows_of(data.a) != size_of(data.y)) {
    throw InputError("A has " + std::to_string(rows_of(data.a)) + " rows, but y has " +
                     std::to_string(size_of(data.y)) + " entries");
  }
}

}  // namespace

std::unique_ptr<LocalSolver> make_local_solver(Measurements data, const Place& place,
                                               const Settings& settings) {
  validate(settings);
  check_measurements(data);
  const Algorithm& algorithm = find_algorithm(settings.algorithm);
  const bool real_data = !is_complex(data.a) && !is_complex(data.y);
  if (real_data && settings.basis != Basis::fourier) {
    return std::make_unique<TypedLocalSolver<double>>(
        std::move(data.a), std::get<Vector<double>>(std::move(data.y)), real_data, place, settings,
        algorithm.make_real);
  }
  return std::make_unique<TypedLocalSolver<Complex>>(
      std::move(data.a), to_complex(data.y), real_data, place, settings, algorithm.make_complex);
}

}  // namespace djist
