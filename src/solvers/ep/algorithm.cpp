#include "solvers/builtin.hpp"
#include "solvers/ep/dj_ep.hpp"
#include "solvers/ep/linear/linear_stage.hpp"
#include "solvers/jsm/jsm.hpp"
#include "solvers/mixture/model_choice.hpp"

namespace djist {

Algorithm dj_ep_algorithm() {
  const auto make = []<class Scalar>(const LocalProblem<Scalar>& problem, const Place& place,
                                     const Settings& settings) {
    if (settings.model != SignalModel::support) return make_jsm_solver(problem, place, settings);
    return mixture::with_scale_mixture(ep::make_dj_ep(problem, place, settings),
                                       ep::choose_linear_stage(*problem.a, place, settings),
                                       problem, place, settings);
  };
  return {
      .name = "dj-ep",
      .description = "expectation propagation on each node: the most accurate, for the fewest bits",
      .parameters =
          {{.name = "search-effort",
            .help =
                "Columns swapped in each round, for each measurement, in search of an exact fit; "
                "0 turns the search off (default 3)",
            .kind = Parameter::Kind::count,
            .most = 10'000}},
      .make_real = make,
      .make_complex = make,
      .always_rescales = true,
      .takes_snapshots = true};
}

}  // namespace djist
