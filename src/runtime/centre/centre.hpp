#pragma once

#include <chrono>
#include <functional>
#include <vector>

#include "djist/common/packing.hpp"
#include "djist/engine/node_result.hpp"
#include "djist/engine/solve.hpp"
#include "djist/io/mask.hpp"
#include "djist/study/somp.hpp"
#include "operators/linear_algebra.hpp"
#include "operators/sensing_in_basis.hpp"
#include "runtime/rank_input.hpp"

// The yardsticks that see all nodes' data.

namespace djist::study {

/// All nodes' data at a fusion centre.
struct PooledData {
  std::vector<Measurements> nodes;
  SensingPlan plan{};
  Index snapshots = 1;

  bool is_real() const {
    return !is_complex(nodes.front().y) && !is_complex(nodes.front().a) &&
           plan.basis != Basis::fourier && plan.measure == Domain::signal;
  }

  /// For nodes that have measured the same signal: makes one node of all their rows.
  void stack() {
    Eigen::Index rows = 0;
    for (const Measurements& node : nodes) rows += rows_of(node.a);
    Measurements all{
        std::visit([&](const auto& a) { return stacked_rows(nodes, a, rows); }, nodes.front().a),
        (is_complex(nodes.front().y) ? stacked_snapshots<Complex>
                                     : stacked_snapshots<double>)(nodes, rows, snapshots)};
    nodes.clear();
    nodes.push_back(std::move(all));
  }

  /// `coefficients` holds one node's snapshots, one after another.
  template <class Scalar>
  Solution solution(Vector<Scalar> coefficients, const Indices& support, double misfit,
                    double y_norm) const {
    Solution result;
    result.support = support;
    result.relative_residual = y_norm > 0 ? misfit / y_norm : 0;
    result.image = plan.image;
    result.snapshots = snapshots;
    result.coefficients = coefficients;
    const auto n = static_cast<Index>(coefficients.size() / snapshots);
    BasisTransform(plan.basis, plan.image.value_or(ImageShape{1, n})).synthesise(coefficients);
    result.signal = std::move(coefficients);
    return result;
  }

 private:
  template <class Scalar>
  static AnyMatrix stacked_rows(const std::vector<Measurements>& nodes, const Matrix<Scalar>& first,
                                Eigen::Index rows) {
    Matrix<Scalar> all(rows, first.cols());
    Eigen::Index row = 0;
    for (const Measurements& node : nodes) {
      all.middleRows(row, rows_of(node.a)) = std::get<Matrix<Scalar>>(node.a);
      row += rows_of(node.a);
    }
    return all;
  }

  template <class Scalar>
  static AnyMatrix stacked_rows(const std::vector<Measurements>& nodes,
                                const SparseMatrix<Scalar>& first, Eigen::Index rows) {
    SparseMatrix<Scalar> all(rows, first.cols());
    for (Eigen::Index column = 0; column < first.cols(); ++column) {
      all.startVec(column);
      Eigen::Index row = 0;
      for (const Measurements& node : nodes) {
        const auto& a = std::get<SparseMatrix<Scalar>>(node.a);
        for (typename SparseMatrix<Scalar>::InnerIterator entry(a, column); entry; ++entry) {
          all.insertBack(row + entry.row(), column) = entry.value();
        }
        row += a.rows();
      }
    }
    all.finalize();
    return all;
  }

  template <class Scalar>
  static AnyVector stacked_snapshots(const std::vector<Measurements>& nodes, Eigen::Index rows,
                                     Index snapshots) {
    Matrix<Scalar> all(rows, snapshots);
    Eigen::Index row = 0;
    for (const Measurements& node : nodes) {
      all.middleRows(row, rows_of(node.a)) =
          std::get<Vector<Scalar>>(node.y).reshaped(rows_of(node.a), snapshots);
      row += rows_of(node.a);
    }
    return Vector<Scalar>(all.reshaped());
  }
};

struct CentralResult {
  std::vector<Solution> solutions{};
  std::int64_t steps = 0;
  bool converged = true;
};

CentralResult run_somp(PooledData data, Index sparsity,
                       const std::function<bool()>& stop_requested);

/// Sparse Bayesian learning for multiple measurement vectors (Wipf and Rao). It learns a variance
/// for each index and one for the noise, both the same on all nodes.
CentralResult run_msbl(PooledData data, std::int64_t most_steps,
                       const std::function<bool()>& stop_requested);

/// A node's data on its way to the centre, in which any kind of A is dense.
struct Shipment {
  Shipment() = default;
  Shipment(const AnyOperator& given, const AnyVector& values)
      : a(dense_copy(*sensing_in_basis<Complex>(given, {})).reshaped()),
        y(to_complex(values)),
        columns(shape_of(given).cols) {}

  Measurements unpacked(bool real) const {
    const Matrix<Complex> matrix = a.reshaped(a.size() / columns, columns);
    if (real) return {Matrix<double>(matrix.real()), Vector<double>(y.real())};
    return {matrix, y};
  }
  bool is_real() const { return a.imag().isZero(0) && y.imag().isZero(0); }
  void transfer(Archive& archive) { archive(a, y, columns); }

  Vector<Complex> a;
  Vector<Complex> y;
  Eigen::Index columns = 0;
};

inline std::int64_t charge_for(const NodeProblem& node) {
  const auto [m, n, complex] = shape_of(node.a);
  const auto* stored = std::get_if<AnyMatrix>(&node.a);
  const std::int64_t width = complex ? 32 : 16;
  // A mask travels as one bit for each sample, and a sparse matrix as entries with their places.
  std::int64_t bits = stored != nullptr && io::kept_samples(*stored) ? n : m * n * width;
  std::int64_t entries = m * n;
  if (const auto* a = std::get_if<SparseMatrix<double>>(stored)) entries = a->nonZeros();
  if (const auto* a = std::get_if<SparseMatrix<Complex>>(stored)) entries = a->nonZeros();
  bits = std::min(bits, entries * (width + std::ilogb(m * n) + 1));
  return shipping_charge_bits({Matrix<double>(), node.y}) + bits;
}

/// Every rank gets all, so that none waits with nothing to check.
inline std::vector<Measurements> gather(const Communicator& ranks, std::vector<NodeProblem> held) {
  const auto is_like_first = [&](const NodeProblem& node) {
    const auto* stored = std::get_if<AnyMatrix>(&node.a);
    return stored != nullptr && stored->index() == std::get<AnyMatrix>(held.front().a).index() &&
           node.y.index() == held.front().y.index();
  };
  std::vector<Measurements> all;
  if (!ranks.uses_mpi() && std::ranges::all_of(held, is_like_first)) {
    for (NodeProblem& node : held)
      all.push_back({std::get<AnyMatrix>(std::move(node.a)), std::move(node.y)});
    return all;
  }
  std::vector<std::string> own(held.size());
  ranks.for_each_node(
      [&](int place) { own[place] = pack(Shipment(held[place].a, held[place].y)); });
  std::vector<Shipment> shipments;
  for (const std::string& bytes : ranks.all_gather_nodes(std::move(own)))
    shipments.push_back(unpack<Shipment>(bytes));
  const bool real = std::ranges::all_of(shipments, &Shipment::is_real);
  for (const Shipment& shipment : shipments) all.push_back(shipment.unpacked(real));
  return all;
}

/// Collective: gathers the held nodes' data, solves as the settings say, and gives each node its
/// answer. Its one link leads to the centre, which is node V, and has the charge for its A and y.
inline std::vector<NodeResult> solve_centrally(const Communicator& ranks,
                                               std::vector<NodeProblem> held,
                                               const Settings& settings,
                                               const std::function<bool()>& stop_requested) {
  const auto start = std::chrono::steady_clock::now();
  std::vector<NodeResult> results(held.size());
  for (int place = 0; place < ranks.held(); ++place) {
    const std::int64_t bits = charge_for(held[place]);
    results[place].tally.links.push_back({ranks.rank() + place, ranks.nodes(), {bits, 0, bits, 1}});
  }
  PooledData pooled{gather(ranks, std::move(held)),
                    {settings.basis, settings.measure, settings.image},
                    settings.snapshots};
  std::vector<SignalLength> lengths;
  for (const Measurements& node : pooled.nodes) lengths.push_back({cols_of(node.a), "A"});
  check_lengths_agree(lengths);
  const Measurements& first = pooled.nodes.front();
  const bool real =
      !is_complex(first.a) && !is_complex(first.y) && settings.measure == Domain::signal;
  // The exact norms of an operator's columns take a product for each row.
  pooled.plan.find_columns = rows_of(first.a) * cols_of(first.a) <= 1 << 26;
  const bool common = settings.model == SignalModel::common;
  CentralResult result;
  ranks.together([&] {
    if (common) pooled.stack();
    const auto wanted =
        static_cast<Index>(std::min(settings.parameter("sparsity").value_or(0), 1e9));
    const auto most = static_cast<Index>(std::min<std::int64_t>(settings.max_steps, 1'000'000'000));
    result = settings.algorithm == somp_name
                 ? run_somp(std::move(pooled), std::min(wanted, most), stop_requested)
                 : run_msbl(std::move(pooled), std::min(most, 10'000), stop_requested);
    if (wanted > most) result.converged = false;
  });
  const bool stopped = !result.converged && stop_requested && stop_requested();
  for (int place = 0; place < ranks.held(); ++place) {
    auto& [solution, tally, history, order] = results[place];
    solution = result.solutions[common ? 0 : ranks.rank() + place];
    if (real) solution.signal = Vector<double>(to_complex(solution.signal).real());
    tally.outcome = result.converged ? Outcome::converged
                                     : (stopped ? Outcome::interrupted : Outcome::step_limit);
    tally.steps = result.steps;
    tally.rounds = 1;
    const std::int64_t bits = tally.links.front().traffic.total_bits;
    history.rows = {{1, bits, bits, 0, static_cast<Index>(solution.support.size())}};
    tally.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }
  return results;
}

}  // namespace djist::study
