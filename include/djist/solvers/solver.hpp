#pragma once

#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <string>

#include "djist/common/flood_plan.hpp"
#include "djist/common/spanning_tree.hpp"
#include "djist/operators/sensing.hpp"
#include "djist/solvers/findings.hpp"
#include "djist/solvers/node.hpp"
#include "djist/solvers/settings.hpp"

namespace djist {

/// The problem as a solver sees it: in the basis and, unless the paper preset is on, rescaled so
/// that each column has norm 1 (or 0) and y has a fixed norm (or 0). It outlives the solver.
template <class Scalar>
struct LocalProblem {
  std::unique_ptr<Sensing<Scalar>> a;
  /// m values for each snapshot, one snapshot after another.
  Vector<Scalar> y;
  /// What each column was divided by; empty if none was.
  Vector<double> column_scales{};
  /// What y was divided by.
  double y_unit = 1;
};

/// A node's place in the network.
struct Place {
  int degree = 0;
  /// In the whole network.
  int nodes = 1;
  /// Every node that this one can reach is a neighbour of every other.
  bool complete_graph = false;
  /// Computes this node's part in flooding one value from every node to all others.
  std::function<FloodPlan()> flood_plan{};
  /// This node's share of its host's memory.
  double memory_bytes = std::numeric_limits<double>::infinity();
  /// Computes this node's place in a spanning tree, of the graph without node `lost` if given.
  std::function<SpanningTree(std::optional<int> lost)> spanning_tree{};
  /// The payload that each of its links may carry in the whole run.
  double link_budget_bits = std::numeric_limits<double>::infinity();

  /// Throws InputError if `what` needs more.
  void require_memory(double bytes, const std::string& what) const;
};

/// Which indices are in use anywhere in a node's neighbourhood; empty without --detect.
struct Detection {
  Vector<double> log_odds;
  /// The decision, at the rate of false alarms that was asked for.
  Indicator occupied{};

  Vector<double> occupancy() const { return (1 + (-log_odds.array()).exp()).inverse(); }
};

/// A solver's answer, in the units of its LocalProblem.
template <class Scalar>
struct Estimate {
  /// May be non-zero outside the support, as a posterior mean is.
  Vector<Scalar> coefficients;
  Indicator support;
  /// For each index, if the algorithm has them: the posterior probability that it is in the
  /// support, and its coefficient's standard deviation.
  Vector<double> probability;
  Vector<double> deviation;
  /// The node does not trust its own answer.
  bool unsure = false;
  /// Values that the node chose or learned, such as its step size, for the summary.
  std::map<std::string, double> learned;
  /// Under a model with a common part: that part of `coefficients`.
  Vector<Scalar> common{};
  /// The one that DJ-EP used.
  std::optional<LinearStageKind> linear_stage{};
  /// The standard deviation of each sample of the signal, if the algorithm knows it better than the
  /// coefficients' deviations tell. It is in the units of y, as if no column had been divided.
  Vector<double> signal_deviation{};
  /// The methods that the node chose, for the summary.
  Decisions plan{};
  Detection detection{};
};

/// A Node that ends with an estimate. An algorithm is a class template derived from this one.
template <class Scalar>
class Solver : public Node {
 public:
  virtual Estimate<Scalar> estimate() const = 0;
  /// The problem has a new y. A solver that can go on from its last answer, and from what it has
  /// announced, does so with its steps at 0, and returns true; every node must answer alike.
  /// Otherwise a new solver takes its place.
  virtual bool warm_start() { return false; }
};

}  // namespace djist
