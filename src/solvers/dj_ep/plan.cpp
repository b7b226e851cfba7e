#include "solvers/dj_ep/plan.hpp"

#include "djist/common/error.hpp"
#include "operators/line_transform.hpp"
#include "operators/sampled_transform.hpp"
#include "solvers/dj_ep/screening.hpp"
#include "solvers/dj_ep/support/exact_fit.hpp"
#include "solvers/series/series_solver.hpp"

namespace djist::ep {
namespace {

using Kind = LinearStageKind;

/// What matters of A.
struct Traits {
  bool can_be_exact = false;
  bool exact_is_cheap = false;
  bool exact_is_affordable = false;
  bool exact_suits_mixture = false;
  bool suits_spectral = false;
};

template <class Scalar>
Traits traits_of(const Sensing<Scalar>& a, const Settings& settings, const PlanParameters& limits) {
  const Index rank = std::min(a.rows(), a.cols());
  const double operations = exact_operations(a.rows(), a.cols());
  Traits traits{.can_be_exact = a.has_columns() || fast_gram(a) != nullptr};
  const auto affords = [&](Index rows) {
    return traits.can_be_exact &&
           (operations <= limits.affordable_operations || (a.is_dense() && rank <= rows));
  };
  traits.exact_is_cheap = traits.can_be_exact && operations <= limits.cheap_operations;
  traits.exact_is_affordable = affords(limits.few_rows);
  traits.exact_suits_mixture = affords(4 * limits.few_rows);
  traits.suits_spectral = (a.is_dense() && rank <= limits.most_spectral_rows) ||
                          (a.row_energy() > 0 && sees_bands_alike(settings));
  return traits;
}

std::pair<Kind, const char*> best_stage(const Traits& traits, bool coherent, SignalModel model) {
  if (model == SignalModel::common && traits.suits_spectral) {
    return {Kind::spectral, "it is exact for a site, which has one variance"};
  }
  if (traits.exact_is_cheap) return {Kind::exact, "A is small"};
  if (traits.exact_is_affordable && coherent) return {Kind::exact, "the columns are coherent"};
  if (traits.suits_spectral) return {Kind::spectral, "one factorisation serves every step"};
  if (traits.exact_is_affordable) return {Kind::exact, "it costs less than conjugate gradients"};
  return {Kind::matrix_free, "A is too large to factorise"};
}

template <class Scalar>
void check_stage(Kind kind, const Sensing<Scalar>& a, const Traits& traits, const Place& place) {
  if (kind == Kind::matrix_free || (kind == Kind::spectral && a.row_energy() > 0)) return;
  const std::string name = "--linear-stage " + name_of(kind);
  if (!traits.can_be_exact) {
    throw InputError(name + " needs the columns of A, which is known by its products alone; use " +
                     "--linear-stage matrix-free");
  }
  place.require_memory(2 * std::pow(std::min(a.rows(), a.cols()), 2) * sizeof(Scalar), name);
}

template <class Scalar>
std::pair<std::optional<Kind>, const char*> dense_stage(const Sensing<Scalar>& a, const Plan& plan,
                                                        const Traits& traits,
                                                        const Settings& settings) {
  if (series::is_wanted(settings)) return {std::nullopt, "the Markov prior takes its place"};
  if (a.rows() < 5) return {std::nullopt, "so few rows cannot tell one prior from another"};
  if (plan.stage == Kind::exact) return {Kind::exact, "the sparse prior's stage serves it too"};
  if (traits.exact_suits_mixture && settings.linear_stage == Kind::automatic) {
    return {Kind::exact, "it costs less than conjugate gradients"};
  }
  if (settings.image && settings.share == Sharing::indices) {
    return {std::nullopt, "on a large image, a sparse prior for each band is the better one"};
  }
  return {Kind::matrix_free, "it needs a variance for each coefficient"};
}

}  // namespace

bool sees_bands_alike(const Settings& settings) {
  return !is_wavelet(settings.basis) &&
         (settings.measure == Domain::signal || settings.basis == Basis::identity);
}

bool pools_masks(OperatorShape shape, const Settings& settings) {
  return !settings.robust && !settings.intercept && !settings.gaps &&
         settings.linear_stage == Kind::automatic &&
         exact_operations(shape.rows, shape.cols) > PlanParameters().cheap_operations;
}

double exact_operations(Eigen::Index m, Eigen::Index n) {
  return std::pow(std::min(m, n), 2) * static_cast<double>(std::max(m, n));
}

template <class Scalar>
Plan plan(const Sensing<Scalar>& a, const Place& place, const Settings& settings,
          const PlanParameters& limits) {
  const Traits traits = traits_of(a, settings, limits);
  Plan plan;
  plan.coherent = traits.can_be_exact && has_coherent_columns(a);

  const bool automatic = settings.linear_stage == Kind::automatic;
  const auto [stage, why] = automatic
                                ? best_stage(traits, plan.coherent, settings.model)
                                : std::pair(settings.linear_stage, "--linear-stage asks for it");
  check_stage(plan.stage = stage, a, traits, place);
  plan.decisions["linear_stage"] = {name_of(stage), why};
  if (settings.model != SignalModel::support) return plan;
  plan.falls_back = automatic && stage != Kind::exact && traits.exact_is_affordable;

  const auto [dense, dense_why] = dense_stage(a, plan, traits, settings);
  plan.dense_stage = dense;
  plan.decisions["mixture_stage"] = {dense ? name_of(*dense) : "none", dense_why};

  const bool few = a.rows() <= std::min(ExactFitSearch<Scalar>::most_rows, a.cols());
  if (few && settings.snapshots == 1 && (stage == Kind::exact || plan.falls_back)) {
    // The search costs more and finds less with each row, so it fades out towards its limit.
    plan.search_effort = settings.parameter("search-effort")
                             .value_or(3 * std::min(std::pow(32.0 / a.rows(), 4), 1.0));
  }
  plan.decisions["exact_fit_search"] =
      plan.search_effort > 0
          ? Decision{"on", "with few rows, a fit to rounding error can be found, and is proof"}
          : Decision{"off", "it needs one snapshot, few rows, the exact stage and some effort"};
  return plan;
}

template Plan plan(const Sensing<double>&, const Place&, const Settings&, const PlanParameters&);
template Plan plan(const Sensing<Complex>&, const Place&, const Settings&, const PlanParameters&);

}  // namespace djist::ep
