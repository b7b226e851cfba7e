#pragma once

#include "djist/common/random.hpp"
#include "djist/results/summary.hpp"
#include "engine/held_network.hpp"
#include "runtime/rank_input.hpp"

namespace djist {

/// Rows that a node keeps from its solver, to test answers on.
class HeldRows {
 public:
  /// Moves them out of `data`. The request's seed and `node` decide which.
  HeldRows(NodeProblem& data, const RunRequest& request, int node);

  /// Takes numbers of the solver's rows to those that they had before the split.
  void renumber(Indices& rows) const {
    for (Index& row : rows) row = kept_[row];
  }
  /// Holds those rows of another y, and returns the rest.
  AnyVector hold(const AnyVector& y);
  /// Tests the answers for the present y.
  void add(const Solution& linked, const Solution& alone);
  Validation score() const;
  void transfer(Archive& archive) { archive(size_, miss_, miss_alone_); }

 private:
  /// A recording has outages, which are harder to fill than scattered samples.
  void hold_stretches(const NodeProblem& data, double share, const Random& random);
  /// For each held row and snapshot.
  Matrix<Complex> errors_of(const Solution& solution) const;

  Settings settings_;
  Indices held_;
  Indices kept_;
  NodeProblem data_;
  /// Of a recording.
  double mean_ = 0;
  /// Norms over all that has been tested.
  double size_ = 0;
  double miss_ = 0;
  double miss_alone_ = 0;
};

/// A stream without the held rows. It tests each answer on them, and that of a node without links.
class ValidatedStream final : public Stream {
 public:
  /// Takes the held rows out of `a`. `whole` must outlive it.
  ValidatedStream(Stream& whole, NamedOperator& a, const RunRequest& request, int node);

  std::int64_t windows() const override { return whole_.windows(); }
  AnyVector read(std::int64_t window) override { return rows_.hold(whole_.read(window)); }
  void write(std::int64_t window, const Solution& solution, const Cost& cost) override;
  void transfer(Archive& archive) override;
  const HeldRows& rows() const { return rows_; }

 private:
  Stream& whole_;
  NodeProblem data_;
  HeldRows rows_;
  std::unique_ptr<LocalSolver> alone_;
  std::int64_t last_window_ = 0;
};

/// Solves for the nodes that this rank holds. With a share to hold back, the network solves on the
/// other rows, and then each node by itself on the same, which sends nothing.
std::vector<NodeResult> solve_and_validate(const Communicator& ranks, const Topology& topology,
                                           std::vector<NodeProblem> held, const RunRequest& request,
                                           const RunControl& control);

}  // namespace djist
