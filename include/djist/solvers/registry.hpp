#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "djist/common/version.hpp"
#include "djist/solvers/solver.hpp"

namespace djist {

/// A number that an algorithm reads from Settings::parameters. It becomes the flag --NAME.
struct Parameter {
  enum class Kind : std::uint8_t { positive, non_negative, count, flag };

  std::string name;
  /// Says what the default is.
  std::string help;
  /// A count is a whole number from `least` to `most`; a flag is 0 or 1.
  Kind kind = Kind::positive;
  double least = 0;
  double most = std::numeric_limits<double>::max();
  bool required = false;
  /// Words that stand for values.
  std::map<std::string, double> names{};
};

template <class Scalar>
using SolverFactory = std::function<std::unique_ptr<Solver<Scalar>>(const LocalProblem<Scalar>&,
                                                                    const Place&, const Settings&)>;

struct Algorithm {
  std::string name;
  std::string description;
  std::vector<Parameter> parameters;
  SolverFactory<double> make_real;
  SolverFactory<Complex> make_complex;
  /// Rescale even under the paper preset: for algorithms that the paper gives no constants for.
  bool always_rescales = false;
  /// False to run every node by itself, whatever the graph.
  bool uses_network = true;
  /// It cannot work with an A that is known by its products alone.
  bool needs_columns = false;
  /// It takes Settings::snapshots above 1.
  bool takes_snapshots = false;
  /// A solver's saved state can be restored and started warm on other rows of A. A gap in a stream
  /// then costs its row in one window only.
  bool takes_gaps = false;
  /// It is DJ-EP, or built on it, and takes the settings that are marked so.
  bool uses_ep = false;
  /// A node with no reason to believe its answer may solve again without links.
  bool solves_alone = false;
  /// Its nodes must take their turns in step, so Schedule::events is refused.
  bool needs_rounds = false;
  /// It gives a Detection, also without --detect.
  bool always_detects = false;
  /// Its solver gets A and y in the user's units, and its estimate is taken as it stands.
  bool keeps_units = false;
  /// A fusion centre runs it, so it has no solvers and is not among algorithms().
  bool is_central = false;
};

/// Describes a class template derived from Solver<Scalar>, whose constructor takes
/// (const LocalProblem<Scalar>&, const Place&, const Settings&).
template <template <class> class SolverType>
Algorithm describe_algorithm(std::string name, std::string description,
                             std::vector<Parameter> parameters = {}) {
  const auto make = []<class Scalar>(const LocalProblem<Scalar>& problem, const Place& place,
                                     const Settings& settings) -> std::unique_ptr<Solver<Scalar>> {
    return std::make_unique<SolverType<Scalar>>(problem, place, settings);
  };
  return {std::move(name), std::move(description), std::move(parameters), make, make};
}

/// Makes an algorithm available by its name. Call it on every rank, before solving.
void register_algorithm(Algorithm algorithm);
/// Registers the algorithms of a shared library that uses DJIST_PLUGIN, and returns their names.
/// Throws InputError.
std::vector<std::string> load_plugin(const std::string& file);
/// The built-in algorithms, then the registered ones.
const std::vector<Algorithm>& algorithms();
/// Throws InputError, listing the known names, if there is none of this name.
const Algorithm& find_algorithm(const std::string& name);
/// The word for this parameter's value in `settings`, if it has one.
std::optional<std::string> name_of_value(const Settings& settings, const std::string& name);
/// Whether the solve gives a Detection.
bool detects(const Settings& settings);
/// Throws InputError if a parameter is missing, out of range, or not one of the algorithm's.
void validate(const Settings& settings);

}  // namespace djist

/// Once in a shared library: its Algorithms, for load_plugin().
#define DJIST_PLUGIN(...)                                                                          \
  extern "C" __attribute__((visibility("default"))) bool djist_plugin(                             \
      const char* version, std::size_t size, std::vector<djist::Algorithm>* found) {               \
    if (djist::version() != version || size != sizeof(djist::Algorithm) + sizeof(djist::Settings)) \
      return false;                                                                                \
    *found = {__VA_ARGS__};                                                                        \
    return true;                                                                                   \
  }
