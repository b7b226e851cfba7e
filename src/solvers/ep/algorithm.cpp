#include "solvers/builtin.hpp"
#include "solvers/ep/dj_ep.hpp"

namespace djist {

Algorithm dj_ep_algorithm() {
  const auto make = []<class Scalar>(const LocalProblem<Scalar>& problem, const Place& place,
                                     const Settings& settings) {
    return ep::make_dj_ep(problem, place, settings);
  };
  return {.name = "dj-ep",
          .description = "expectation propagation on each node: the most accurate, for the fewest bits",
          .parameters = {{.name = "search-effort",
                          .help = "Columns swapped in each round, for each measurement, in search of an exact fit; "
                                  "0 turns the search off (default 3)",
                          .kind = Parameter::Kind::count,
                          .most = 10'000}},
          .make_real = make,
          .make_complex = make,
          .always_rescales = true,
          .takes_snapshots = true};
}

}  // namespace djist
