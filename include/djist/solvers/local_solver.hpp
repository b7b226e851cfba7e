#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "djist/solvers/findings.hpp"
#include "djist/solvers/solver.hpp"

namespace djist {

/// One node's answer, in the units of its input.
struct Solution {
  /// Real if A and y are.
  AnyVector signal;
  /// The signal in the basis.
  AnyVector coefficients;
  /// In the basis, ascending.
  Indices support;
  /// The neighbourhood's majority, for algorithms in which neighbours know each other's supports.
  std::optional<Indices> voted_support;
  /// For each index, if the algorithm has them: the posterior probability that it is in the
  /// support, and its coefficient's standard deviation.
  Vector<double> probability;
  Vector<double> deviation;
  bool unsure = false;
  /// |y - A x| / |y|; 0 if y is.
  double relative_residual = 0;
  /// Neighbourhood::agreement() of the support, if the node knows any neighbour's.
  std::optional<double> agreement;
  /// Values that the node chose or learned, in the units of its rescaled problem.
  std::map<std::string, double> learned;
  /// Under a model with a common part: that part of the signal.
  std::optional<AnyVector> common{};
  /// The one that DJ-EP used.
  std::optional<LinearStageKind> linear_stage{};
  /// The standard deviation of each sample of the signal, if the algorithm has deviations.
  Vector<double> signal_deviation{};
  /// How the signal and its coefficients lie in their vectors; as in Settings.
  std::optional<ImageShape> image{};
  Index snapshots = 1;
  Findings findings{};
  /// The methods that the node chose.
  Decisions plan{};
  Detection detection{};
};

/// An algorithm bound to one node's data, of whatever scalar type. It takes the data into the
/// basis and rescales it for the algorithm, and undoes both for the answer.
class LocalSolver {
 public:
  virtual ~LocalSolver() = default;

  virtual Node& node() = 0;
  virtual Solution finish() const = 0;
  /// The same with no further solve, for a run that has been told to stop.
  virtual Solution finish_at_once() const { return finish(); }
  /// Takes a new y for the same A. Returns true if node() goes on from its last answer, and false
  /// if it is a new one.
  virtual bool pose(AnyVector y);
};

/// Throws InputError if the settings are bad, or do not suit the data.
std::unique_ptr<LocalSolver> make_local_solver(Measurements data, const Place& place,
                                               const Settings& settings);
/// The same for any operator. `as_release_1` gives the units that a checkpoint of that release is
/// in: each column is rescaled by its own norm even where that is costly, and y keeps its mean.
std::unique_ptr<LocalSolver> make_local_solver(AnyOperator a, AnyVector y, const Place& place,
                                               const Settings& settings, bool as_release_1 = false);

}  // namespace djist
