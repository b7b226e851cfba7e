#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "djist/common/flood_plan.hpp"
#include "djist/operators/sensing.hpp"
#include "djist/solvers/node.hpp"
#include "djist/solvers/settings.hpp"

namespace djist {

/// The problem as a solver sees it: in the basis and, unless the paper preset is on, rescaled so
/// that each column has norm 1 (or 0) and y has a fixed norm (or 0). It outlives the solver.
template <class Scalar>
struct LocalProblem {
  std::unique_ptr<Sensing<Scalar>> a;
  Vector<Scalar> y;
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
};

/// A Node that ends with an estimate. An algorithm is a class template derived from this one.
template <class Scalar>
class Solver : public Node {
 public:
  virtual Estimate<Scalar> estimate() const = 0;
};

}  // namespace djist
