#include "djist/solvers/local_solver.hpp"

#include <cmath>
#include <utility>

#include "djist/common/error.hpp"
#include "djist/common/wording.hpp"
#include "djist/solvers/registry.hpp"
#include "djist/solvers/solver.hpp"
#include "solvers/builtin.hpp"
#include "solvers/consensus.hpp"
#include "solvers/diagnose/refit.hpp"
#include "solvers/diagnose/review.hpp"
#include "solvers/dj_ep/plan.hpp"
#include "solvers/prepared_problem.hpp"
#include "solvers/series/series_solver.hpp"

namespace djist {
namespace {

/// Finding an operator's columns takes a product for each row. With more entries than this, that is
/// minutes.
constexpr double most_found_entries = 0x1p32;
/// Operators in single precision stay under this.
constexpr double most_adjoint_mismatch = 1e-3;

void check_rows(Eigen::Index rows, const AnyVector& y, Index snapshots) {
  if (rows * snapshots == size_of(y)) return;
  throw InputError("A has " + std::to_string(rows) + " rows, but y has " +
                   std::to_string(size_of(y)) + " entries" +
                   (snapshots > 1 ? " in " + counted(snapshots, "snapshot") : ""));
}

template <class Scalar>
class TypedLocalSolver final : public LocalSolver {
 public:
  TypedLocalSolver(AnyOperator a, OperatorShape shape, AnyVector y, bool real_data, Place place,
                   Settings settings, bool find_columns, bool as_release_1)
      : settings_(std::move(settings)),
        place_(std::move(place)),
        algorithm_(find_algorithm(settings_.algorithm)),
        real_data_(real_data),
        prepared_(std::move(a), settings_, preparation(shape, find_columns, as_release_1)) {
    pose(std::move(y));
  }

  Node& node() override { return *solver_; }

  bool pose(AnyVector y) override {
    check_rows(prepared_.given_rows(), y, settings_.snapshots);
    if (real_data_ && is_complex(y)) throw InputError("y is complex, but the first y was real");
    // Each y has its own outliers, and so its own A. All nodes must start alike, so none goes on.
    if (settings_.robust) solver_.reset();
    Vector<Scalar> values;
    if constexpr (std::is_same_v<Scalar, double>) {
      values = std::get<Vector<double>>(std::move(y));
    } else {
      values = to_complex(y);
    }
    // A solver is bound to its A, so on other rows a new one takes over its state.
    Archive saved;
    const bool hands_over = solver_ && prepared_.changes_rows(values);
    if (hands_over) std::exchange(solver_, nullptr)->transfer(saved);
    prepared_.pose(std::move(values));
    if (hands_over) {
      solver_ = make_solver(place_);
      Archive restoring(saved.bytes());
      solver_->transfer(restoring);
    }
    if (solver_ && solver_->warm_start()) return true;
    solver_.reset();
    solver_ = make_solver(place_);
    return false;
  }

  Solution finish() const override { return conclude(true); }
  Solution finish_at_once() const override { return conclude(false); }

 private:
  Solution conclude(bool may_solve_again) const {
    Solution solution;
    Estimate<Scalar> estimate = solver_->estimate();
    double misfit = review(*solver_, place_, estimate, solution);
    if (may_solve_again && is_worth_hedging(estimate)) {
      hedge(prepared_.problem(), lone_estimate(), estimate);
      misfit = prepared_.misfit_of(estimate.coefficients);
    }
    if (!settings_.consensus) solution.support = prepared_.with_mean(solution.support);
    solution.probability = std::move(estimate.probability);
    solution.unsure = estimate.unsure;
    solution.learned = std::move(estimate.learned);
    solution.image = settings_.image;
    solution.snapshots = settings_.snapshots;
    solution.linear_stage = estimate.linear_stage;
    solution.plan = std::move(estimate.plan);
    solution.detection = std::move(estimate.detection);
    prepared_.restore(std::move(estimate), misfit, real_data_, solution);
    solution.findings.only_mean =
        !detects(settings_) && is_only_the_mean(solution, settings_.basis);
    return solution;
  }

  Preparation preparation(OperatorShape shape, bool find_columns, bool as_release_1) const {
    // Nodes that share values must share their units too.
    const bool rescales = settings_.model == SignalModel::support && !algorithm_.keeps_units &&
                          (!settings_.paper_preset || algorithm_.always_rescales);
    // A greedy algorithm has no threshold, and counts the mean among its k indices.
    // To a detector, the mean is a bin like any other.
    const bool shifts = rescales && !detects(settings_) && !settings_.paper_preset &&
                        !algorithm_.needs_columns && !as_release_1;
    const bool pools = algorithm_.uses_ep && !as_release_1 && ep::pools_masks(shape, settings_);
    return {find_columns, rescales, shifts, pools};
  }

  /// Settles the support, mends the answer where it must, and looks for the cause of a poor one.
  /// Returns |y - A x|.
  double review(const Solver<Scalar>& solver, const Place& place, Estimate<Scalar>& estimate,
                Solution& solution) const {
    solution.support = indices_of(estimate.support);
    // Nodes rightly hear different things, and an idle band is all noise.
    if (detects(settings_)) return prepared_.misfit_of(estimate.coefficients);
    if (const Neighbourhood* neighbourhood = solver.neighbourhood()) {
      const Indicator voted = neighbourhood->majority(estimate.support);
      solution.voted_support = indices_of(voted);
      if (settings_.vote) solution.support = *solution.voted_support;
      if (neighbourhood->live_degree() > 0) {
        solution.agreement = neighbourhood->agreement(settings_.vote ? voted : estimate.support);
      }
    }
    if (settings_.refit || settings_.vote || settings_.consensus) {
      refit(prepared_, settings_, solution.support, estimate);
    }
    Review<Scalar> review(prepared_, settings_, estimate, solution);
    if (!settings_.paper_preset && !algorithm_.keeps_units) review.clear_weak_columns();
    // A common part rests on all rows, and may rightly fit one node's few badly.
    if (algorithm_.uses_ep && settings_.model == SignalModel::support) {
      review.keep_no_worse_than_zero();
    }
    review.diagnose(solver.steps(), place.degree > 0 ? place.nodes : 1);
    return review.misfit();
  }

  /// The scale mixture and the models with a common part have weighed the lone answer already.
  bool is_worth_hedging(const Estimate<Scalar>& estimate) const {
    return estimate.unsure && place_.degree > 0 && algorithm_.solves_alone &&
           !settings_.paper_preset && settings_.model == SignalModel::support &&
           !estimate.learned.contains("dense") && !estimate.learned.contains("idle") &&
           solver_->steps() < settings_.max_steps && is_baseless(prepared_, estimate.coefficients);
  }

  Estimate<Scalar> lone_estimate() const {
    const Place alone{.complete_graph = true,
                      .flood_plan = [] { return FloodPlan(); },
                      .memory_bytes = place_.memory_bytes};
    const auto solver = make_solver(alone);
    run_alone(*solver);
    Estimate<Scalar> estimate = solver->estimate();
    Solution unused;
    review(*solver, alone, estimate, unused);
    return estimate;
  }

  std::unique_ptr<Solver<Scalar>> make_solver(const Place& place) const {
    const Sensing<Scalar>& sensing = *prepared_.problem().a;
    if (algorithm_.needs_columns && !sensing.has_columns()) {
      throw InputError(algorithm_.name + " needs the columns of A, and at " +
                       with_commas(prepared_.given_rows()) + " x " + with_commas(sensing.cols()) +
                       " it is known by its products alone; use dj-ep, dj-ist or dj-admm");
    }
    std::unique_ptr<Solver<Scalar>> solver;
    if constexpr (std::is_same_v<Scalar, double>) {
      solver = algorithm_.make_real(prepared_.problem(), place, settings_);
    } else {
      solver = algorithm_.make_complex(prepared_.problem(), place, settings_);
    }
    if (settings_.consensus) {
      solver = std::make_unique<WithConsensus<Scalar>>(std::move(solver), place.degree);
    }
    if (settings_.vote && solver->neighbourhood() == nullptr) {
      throw InputError("--vote needs the neighbours' supports, which " + settings_.algorithm +
                       " does not send; try --consensus");
    }
    return solver;
  }

  Settings settings_;
  Place place_;
  Algorithm algorithm_;
  bool real_data_;
  PreparedProblem<Scalar> prepared_;
  std::unique_ptr<Solver<Scalar>> solver_;
};

void check_operator(const AnyOperator& a, const Settings& settings) {
  const OperatorShape shape = shape_of(a);
  if (shape.rows == 0 || shape.cols == 0) throw InputError("A is empty");
  if (const auto& image = settings.image;
      image && (image->height < 1 || std::int64_t{image->height} * image->width != shape.cols)) {
    throw InputError("A has " + counted(shape.cols, "column") + ", but the signal is " +
                     image->text());
  }
  double mismatch = 0;
  if (const auto* real = std::get_if<OperatorPointer<double>>(&a)) {
    mismatch = adjoint_mismatch(**real);
  } else if (const auto* complex = std::get_if<OperatorPointer<Complex>>(&a)) {
    mismatch = adjoint_mismatch(**complex);
  }
  if (!(mismatch <= most_adjoint_mismatch)) {
    throw InputError("A fails the adjoint test: <A x, y> and <x, A^H y> differ by " +
                     exact_text(mismatch) + " of their size");
  }
}

/// What any algorithm keeps for each index: some 12 values in each snapshot, 10 more numbers, and
/// for each link, what its neighbour has on, a codec and buffers.
double usual_working_bytes(Eigen::Index n, std::size_t value_bytes, Index snapshots, int degree) {
  return static_cast<double>(n) * (12.0 * static_cast<double>(value_bytes) * snapshots +
                                   10.0 * sizeof(double) + 3.0 * degree) +
         2048.0 * degree;
}

}  // namespace

bool LocalSolver::pose(AnyVector /*y*/) {  // NOLINT(performance-unnecessary-value-param)
  throw std::logic_error("this solver takes one y only");
}

std::unique_ptr<LocalSolver> make_local_solver(Measurements data, const Place& place,
                                               const Settings& settings) {
  return make_local_solver(std::move(data.a), std::move(data.y), place, settings);
}

std::unique_ptr<LocalSolver> make_local_solver(AnyOperator a, AnyVector y, const Place& place,
                                               const Settings& settings, bool as_release_1) {
  validate(settings);
  check_operator(a, settings);
  check_rows(shape_of(a).rows, y, settings.snapshots);
  return series::is_wanted(settings)
             ? series::make_solver(std::move(a), std::move(y), place, settings)
             : make_typed_solver(std::move(a), std::move(y), place, settings, as_release_1);
}

std::unique_ptr<LocalSolver> make_typed_solver(AnyOperator a, AnyVector y, const Place& place,
                                               const Settings& settings, bool as_release_1) {
  const OperatorShape shape = shape_of(a);
  const auto [m, n, complex_a] = shape;
  const bool real_data = !complex_a && !is_complex(y) && settings.measure == Domain::signal;
  const bool real = real_data && settings.basis != Basis::fourier;
  const std::size_t value_bytes = real ? sizeof(double) : sizeof(Complex);
  place.require_memory(
      usual_working_bytes(n, value_bytes, settings.snapshots, place.degree),
      "a solve with n = " + with_commas(n) + " and " + counted(place.degree, "link"));

  const double entries = static_cast<double>(m) * static_cast<double>(n);
  const bool exact = settings.linear_stage == LinearStageKind::exact;
  const bool affordable = ep::exact_operations(m, n) <= ep::PlanParameters().affordable_operations;
  if (exact && entries <= most_found_entries && !affordable) {
    place.require_memory(entries * static_cast<double>(value_bytes), "--linear-stage exact");
  }
  const bool wanted = exact || find_algorithm(settings.algorithm).needs_columns;
  const bool pooled = settings.linear_stage == LinearStageKind::spectral ||
                      settings.linear_stage == LinearStageKind::matrix_free;
  const bool find_columns =
      as_release_1 || (!pooled && affordable) || (wanted && entries <= most_found_entries);
  if (real) {
    return std::make_unique<TypedLocalSolver<double>>(std::move(a), shape, std::move(y), real_data,
                                                      place, settings, find_columns, as_release_1);
  }
  return std::make_unique<TypedLocalSolver<Complex>>(std::move(a), shape, std::move(y), real_data,
                                                     place, settings, find_columns, as_release_1);
}

void Place::require_memory(double bytes, const std::string& what) const {
  if (bytes <= memory_bytes) return;
  const auto mebibytes = [](double count) { return with_commas(std::llround(count / 0x1p20)); };
  throw InputError(what + " would need about " + mebibytes(bytes) +
                   " MiB, but this node's share of its host's memory is " +
                   mebibytes(memory_bytes) + " MiB");
}

}  // namespace djist
