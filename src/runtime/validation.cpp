#include "runtime/validation.hpp"

#include <algorithm>

#include "djist/common/random.hpp"
#include "problems/draws.hpp"
#include "runtime/centre/centre.hpp"
#include "solvers/builtin.hpp"
#include "solvers/series/gaps.hpp"
#include "solvers/series/series_solver.hpp"

namespace djist {
namespace {

NodeProblem some_rows(const NodeProblem& data, const Indices& rows) {
  return {only_rows(data.a, rows), io::only_rows(data.y, shape_of(data.a).rows, rows),
          data.matrix_name};
}

/// y += A x
void add_product(const AnyMatrix& a, const Complex* x, Complex* y) {
  for (Index i = 0; i < cols_of(a); ++i) {
    std::visit([&](const auto& stored) { add_column(stored, i, x[i], y); }, a);
  }
}

void add_product(const OperatorPointer<Complex>& a, const Complex* x, Complex* y) {
  Matrix<Complex> product(a->rows(), 1);
  a->forward(Matrix<Complex>::Map(x, a->cols(), 1), product);
  Matrix<Complex>::Map(y, a->rows(), 1) += product;
}

void add_product(const OperatorPointer<double>& a, const Complex* x, Complex* y) {
  add_product(complex_operator(a), x, y);
}

/// Clears the entries that both answers miss by far more than they miss the rest.
void leave_out_outliers(Matrix<Complex>& y, Matrix<Complex>& linked, Matrix<Complex>& alone) {
  std::vector<double> misses(y.size());
  for (Eigen::Index i = 0; i < y.size(); ++i) {
    misses[i] = std::min(std::abs(linked(i)), std::abs(alone(i)));
  }
  std::vector<double> sorted = misses;
  const auto middle = sorted.begin() + std::ssize(sorted) / 2;
  std::ranges::nth_element(sorted, middle);
  // Nearly seven deviations, if the errors are Gaussian.
  const double bound = 10 * *middle;
  for (Eigen::Index i = 0; i < y.size(); ++i) {
    if (misses[i] > bound && bound > 0) y(i) = linked(i) = alone(i) = 0;
  }
}

double norm_of_all(const Matrix<Complex>& values) {
  return safe_norm(std::span<const Complex>(values.data(), values.size()));
}

std::vector<NodeResult> solve_held(const Communicator& ranks, const Topology& topology,
                                   std::vector<NodeProblem> held, const RunOptions& options,
                                   const RunControl& control) {
  if (find_algorithm(options.settings.algorithm).is_central) {
    if (control.checkpoints) throw InputError("--checkpoint is not an option of a fusion centre");
    return study::solve_centrally(ranks, std::move(held), options.settings, control.stop_requested);
  }
  std::vector<NamedOperator> a;
  std::vector<AnyVector> y;
  for (NodeProblem& own : held) {
    a.push_back({std::move(own.a), own.matrix_name});
    y.push_back(std::move(own.y));
  }
  return HeldNetwork(ranks, topology, std::move(a), options).solve(std::move(y), control);
}

}  // namespace

HeldRows::HeldRows(NodeProblem& data, const RunRequest& request, int node)
    : settings_(request.options.settings) {
  const auto m = static_cast<Index>(shape_of(data.a).rows);
  if (m < 2) throw InputError("--validate needs two rows or more, and A has only one");
  const auto wanted = static_cast<Index>(std::lround(request.validation_share.value_or(0) * m));
  // The first streams of this purpose serve the solvers.
  constexpr std::uint32_t first_stream = 1U << 30U;
  Random random(request.generated.seed, Purpose::other, first_stream + node);
  held_ = random.subset(m, std::clamp(wanted, 1, m - 1));
  if (series::is_wanted(settings_)) hold_stretches(data, static_cast<double>(wanted) / m, random);
  for (Index row = 0; row < m; ++row) {
    if (!std::ranges::binary_search(held_, row)) kept_.push_back(row);
  }
  data_ = some_rows(data, held_);
  data = some_rows(data, kept_);
}

void HeldRows::hold_stretches(const NodeProblem& data, double share, const Random& random) {
  const auto* stored = std::get_if<AnyMatrix>(&data.a);
  const auto samples = stored != nullptr ? series::samples_of(*stored, data.y) : std::nullopt;
  if (!samples) return;
  Matrix<double> row = Matrix<double>::Constant(1, cols_of(*stored), series::gap);
  row(0, *samples).setZero();
  series::hold_out(row, 0, share, random);
  Indices held;
  for (Index j = 0; j < std::ssize(*samples); ++j) {
    if (std::isnan(row((*samples)[j]))) held.push_back(j);
  }
  if (!held.empty()) held_ = std::move(held);
  mean_ = std::get<Vector<double>>(data.y).mean();
}

AnyVector HeldRows::hold(const AnyVector& y) {
  const Eigen::Index m = std::ssize(held_) + std::ssize(kept_);
  data_.y = io::only_rows(y, m, held_);
  return io::only_rows(y, m, kept_);
}

Matrix<Complex> HeldRows::errors_of(const Solution& solution) const {
  const auto n = static_cast<Index>(shape_of(data_.a).cols);
  Vector<Complex> x = to_complex(solution.signal);
  if (settings_.measure == Domain::fourier) {
    BasisTransform(Basis::fourier, settings_.image.value_or(ImageShape{1, n})).analyse(x);
  }
  Matrix<Complex> errors = -to_complex(data_.y).reshaped(std::ssize(held_), settings_.snapshots);
  for (Eigen::Index j = 0; j < errors.cols(); ++j) {
    std::visit([&](const auto& a) { add_product(a, &x[j * n], &errors(0, j)); }, data_.a);
    if (settings_.intercept) errors.col(j).array() += solution.findings.intercept[j];
  }
  return errors;
}

void HeldRows::add(const Solution& linked, const Solution& alone) {
  Matrix<Complex> y = to_complex(data_.y).reshaped(std::ssize(held_), settings_.snapshots);
  // A large constant is easy to predict, and would flatter both answers.
  y.array() -= mean_;
  for (Eigen::Index j = 0; settings_.intercept && j < y.cols(); ++j) {
    y.col(j).array() -= linked.findings.intercept[j];
  }
  Matrix<Complex> errors = errors_of(linked);
  Matrix<Complex> errors_alone = errors_of(alone);
  for (Eigen::Index i = 0; i < y.size(); ++i) {
    if (std::isnan(std::abs(y(i)))) y(i) = errors(i) = errors_alone(i) = 0;
  }
  if (settings_.robust) leave_out_outliers(y, errors, errors_alone);
  size_ = std::hypot(size_, norm_of_all(y));
  miss_ = std::hypot(miss_, norm_of_all(errors));
  miss_alone_ = std::hypot(miss_alone_, norm_of_all(errors_alone));
}

Validation HeldRows::score() const {
  const auto relative = [this](double miss) {
    return size_ > 0 ? miss / size_ : static_cast<double>(miss > 0);
  };
  return {static_cast<Index>(held_.size()), relative(miss_), relative(miss_alone_)};
}

ValidatedStream::ValidatedStream(Stream& whole, NamedOperator& a, const RunRequest& request,
                                 int node)
    : whole_(whole), data_{std::move(a.a), whole.read(0)}, rows_(data_, request, node) {
  a.a = data_.a;
  alone_ = make_local_solver(std::move(data_.a), std::move(data_.y), {}, request.options.settings);
}

void ValidatedStream::write(std::int64_t window, const Solution& solution, const Cost& cost) {
  alone_->pose(read(window));
  run_alone(alone_->node());
  rows_.add(solution, alone_->finish());
  whole_.write(window, solution, cost);
  last_window_ = window;
}

void ValidatedStream::transfer(Archive& archive) {
  archive(whole_, rows_, last_window_);
  if (archive.restoring()) alone_->pose(read(last_window_));
  archive(alone_->node());
}

std::vector<NodeResult> solve_and_validate(const Communicator& ranks, const Topology& topology,
                                           std::vector<NodeProblem> held, const RunRequest& request,
                                           const RunControl& control) {
  const RunOptions& options = request.options;
  if (!request.validation_share)
    return solve_held(ranks, topology, std::move(held), options, control);
  std::vector<HeldRows> rows;
  std::vector<NodeProblem> copies;
  ranks.for_each_node([&](int place) {
    rows.emplace_back(held[place], request, ranks.rank() + place);
    copies.push_back(held[place]);
  });
  std::vector<NodeResult> results =
      solve_held(ranks, topology, std::move(copies), options, control);
  ranks.for_each_node([&](int place) {
    NodeResult& own = results[place];
    rows[place].renumber(own.solution.findings.outlier_rows);
    // A run that is told to stop has no time for a second solve.
    if (own.tally.outcome == Outcome::interrupted) return;
    const NodeResult alone =
        solve_held(Communicator::in_process(1), Topology(Graph{1}), {held[place]},
                   {.settings = options.settings},
                   {.stop_requested = control.stop_requested, .before_turn = control.before_turn})
            .front();
    if (alone.tally.outcome == Outcome::interrupted) {
      own.tally.outcome = Outcome::interrupted;
    } else {
      rows[place].add(own.solution, alone.solution);
      own.solution.findings.validation = rows[place].score();
    }
  });
  return results;
}

}  // namespace djist
