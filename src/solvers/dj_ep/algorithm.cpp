#include "operators/linear_algebra.hpp"
#include "solvers/builtin.hpp"
#include "solvers/detect/evidence.hpp"
#include "solvers/dj_ep/dj_ep.hpp"
#include "solvers/lone_run.hpp"
#include "solvers/series/series_solver.hpp"

namespace djist {
namespace ep {

template <class Scalar>
std::unique_ptr<Solver<Scalar>> make_dj_ep(const LocalProblem<Scalar>& problem, const Place& place,
                                           const Settings& settings, const Parameters& parameters) {
  auto work = std::make_unique<Workspace<Scalar>>(problem, place, settings, parameters);
  if (detects(settings)) return detector(std::move(work));
  return settings.model == SignalModel::support ? support_node(std::move(work))
                                                : common_node(std::move(work));
}

template <class Scalar>
Estimate<Scalar> solve_alone(const Sensing<Scalar>& a, const Vector<Scalar>& y, Settings settings,
                             const Parameters& parameters, const Vector<double>& user_scales) {
  const Vector<double> norms =
      a.column_norms().unaryExpr([](double norm) { return norm > 0 ? norm : 1; });
  const double unit = std::max(safe_norm(y), std::numeric_limits<double>::min());
  LocalProblem<Scalar> problem{divided_columns(a, norms), y * (1 / unit), norms};
  if (user_scales.size() > 0) problem.column_scales.array() *= user_scales.array();
  settings.model = SignalModel::support;
  const auto node = make_dj_ep(problem, {}, settings, parameters);
  run_alone(*node);
  Estimate<Scalar> estimate = node->estimate();
  const Eigen::ArrayXd factors = unit / norms.array();
  estimate.coefficients.array() *= factors.replicate(settings.snapshots, 1);
  estimate.deviation.array() *= factors;
  estimate.signal_deviation.resize(0);
  return estimate;
}

template Estimate<double> solve_alone(const Sensing<double>&, const Vector<double>&, Settings,
                                      const Parameters&, const Vector<double>&);
template Estimate<Complex> solve_alone(const Sensing<Complex>&, const Vector<Complex>&, Settings,
                                       const Parameters&, const Vector<double>&);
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
