#include "solvers/builtin.hpp"
#include "solvers/detect/detector.hpp"
#include "solvers/detect/evidence.hpp"
#include "solvers/dj_ep/common/common_node.hpp"
#include "solvers/dj_ep/dj_ep.hpp"
#include "solvers/dj_ep/support/support_node.hpp"
#include "solvers/series/series_solver.hpp"

namespace djist {
namespace ep {

template <class Scalar>
std::unique_ptr<Solver<Scalar>> make_dj_ep(const LocalProblem<Scalar>& problem, const Place& place,
                                           const Settings& settings, const Parameters& parameters) {
  auto work = std::make_unique<Workspace<Scalar>>(problem, place, settings, parameters);
  if (detects(settings)) return std::make_unique<Detector<Scalar>>(std::move(work));
  if (settings.model == SignalModel::support)
    return std::make_unique<SupportNode<Scalar>>(std::move(work));
  return std::make_unique<CommonNode<Scalar>>(std::move(work));
}

template std::unique_ptr<Solver<double>> make_dj_ep(const LocalProblem<double>&, const Place&,
                                                    const Settings&, const Parameters&);
template std::unique_ptr<Solver<Complex>> make_dj_ep(const LocalProblem<Complex>&, const Place&,
                                                     const Settings&, const Parameters&);

}  // namespace ep

Algorithm dj_ep_algorithm() {
  const auto make = [](const auto& problem, const Place& place, const Settings& settings) {
    return ep::make_dj_ep(problem, place, settings, {});
  };
  return {
      .name = "dj-ep",
      .description = "expectation propagation on each node: the most accurate, for the fewest bits",
      .parameters =
          {{.name = "search-effort",
            .help =
                "Columns swapped in each round, for each measurement, in search of an exact fit; "
                "0 turns the search off (default 3; less over 32 rows)",
            .kind = Parameter::Kind::count,
            .most = 10'000},
           {.name = "prior",
            .help = "sparse; markov, for samples of a signal in time; or auto, for the one with\n"
                    "more evidence (auto for the samples that sense keeps; otherwise sparse)",
            .kind = Parameter::Kind::count,
            .most = series::markov_prior,
            .names = {{"sparse", series::sparse_prior},
                      {"auto", series::either_prior},
                      {"markov", series::markov_prior}}},
           {.name = "detect",
            .help = "Find which indices are in use anywhere in each node's neighbourhood",
            .kind = Parameter::Kind::flag},
           detect::false_alarm_parameter()},
      .make_real = make,
      .make_complex = make,
      .always_rescales = true,
      .takes_snapshots = true,
      .takes_gaps = true,
      .uses_ep = true,
      .solves_alone = true};
}

}  // namespace djist
