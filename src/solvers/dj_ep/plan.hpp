#pragma once

#include <optional>

#include "common/require.hpp"
#include "djist/solvers/solver.hpp"
#include "operators/line_transform.hpp"
#include "operators/sampled_transform.hpp"
#include "solvers/dj_ep/parameters.hpp"
#include "solvers/dj_ep/screening.hpp"
#include "solvers/dj_ep/support/exact_fit.hpp"
#include "solvers/series/series_solver.hpp"

namespace djist::ep {

/// The methods that a node will use. They depend on A and the settings, not on y.
struct Plan {
  LinearStageKind stage = LinearStageKind::exact;
  /// If a pooled stage fails, the exact one takes over.
  bool falls_back = false;
  /// The scale mixture's stage, unless the mixture is left out.
  std::optional<LinearStageKind> dense_stage;
  /// Most columns are like another.
  bool coherent = false;
  /// For the search for an exact fit: swaps in a round for each measurement, or 0.
  double search_effort = 0;
  /// All of this in words.
  Decisions decisions;
};

/// One variance serves only if A sees all bands alike. Samples do not see wavelets so, and a DFT's
/// do not see any other basis of scales so.
inline bool sees_bands_alike(const Settings& settings) {
  return !is_wavelet(settings.basis) &&
         (settings.measure == Domain::signal || settings.basis == Basis::identity);
}

/// Operations in a step of the exact stage on stored columns.
inline double exact_operations(Eigen::Index m, Eigen::Index n) {
  return std::pow(std::min(m, n), 2) * static_cast<double>(std::max(m, n));
}

/// Whether a mask of this shape should keep its rows orthogonal, for the spectral stage.
inline bool pools_masks(OperatorShape shape, const Settings& settings) {
  return !settings.robust && !settings.intercept && !settings.gaps &&
         settings.linear_stage == LinearStageKind::automatic &&
         exact_operations(shape.rows, shape.cols) > PlanParameters().cheap_operations;
}

/// What matters of A in the choice of a stage. Each choice comes with its reason.
struct StageTraits {
  using Kind = LinearStageKind;

  template <class Scalar>
  StageTraits(const Sensing<Scalar>& a, const Settings& settings, const PlanParameters& limits)
      : can_be_exact(a.has_columns() || fast_gram(a) != nullptr) {
    const Index rank = std::min(a.rows(), a.cols());
    const double operations = exact_operations(a.rows(), a.cols());
    const auto affords = [&](Index rows) {
      return can_be_exact &&
             (operations <= limits.affordable_operations || (a.is_dense() && rank <= rows));
    };
    exact_is_cheap = can_be_exact && operations <= limits.cheap_operations;
    exact_is_affordable = affords(limits.few_rows);
    exact_suits_mixture = affords(4 * limits.few_rows);
    suits_spectral = (a.is_dense() && rank <= limits.most_spectral_rows) ||
                     (a.row_energy() > 0 && sees_bands_alike(settings));
  }

  std::pair<Kind, const char*> best_stage(bool coherent, SignalModel model) const {
    if (model == SignalModel::common && suits_spectral) {
      return {Kind::spectral, "it is exact for a site, which has one variance"};
    }
    if (exact_is_cheap) return {Kind::exact, "A is small"};
    if (exact_is_affordable && coherent) return {Kind::exact, "the columns are coherent"};
    if (suits_spectral) return {Kind::spectral, "one factorisation serves every step"};
    if (exact_is_affordable) return {Kind::exact, "it costs less than conjugate gradients"};
    return {Kind::matrix_free, "A is too large to factorise"};
  }

  std::pair<std::optional<Kind>, const char*> dense_stage(Index rows, Kind sparse_stage,
                                                          const Settings& settings) const {
    if (series::is_wanted(settings)) return {std::nullopt, "the Markov prior takes its place"};
    if (rows < 5) return {std::nullopt, "so few rows cannot tell one prior from another"};
    if (sparse_stage == Kind::exact) return {Kind::exact, "the sparse prior's stage serves it too"};
    if (exact_suits_mixture && settings.linear_stage == Kind::automatic) {
      return {Kind::exact, "it costs less than conjugate gradients"};
    }
    if (settings.image && settings.share == Sharing::indices) {
      return {std::nullopt, "on a large image, a sparse prior for each band is the better one"};
    }
    return {Kind::matrix_free, "it needs a variance for each coefficient"};
  }

  bool can_be_exact;
  bool exact_is_cheap;
  bool exact_is_affordable;
  bool exact_suits_mixture;
  bool suits_spectral;
};

/// The one place where sizes and options pick the method. Throws InputError if the stage that the
/// settings ask for cannot work with this A, or would not fit in memory.
template <class Scalar>
Plan plan(const Sensing<Scalar>& a, const Place& place, const Settings& settings,
          const PlanParameters& limits) {
  using Kind = LinearStageKind;
  const StageTraits traits(a, settings, limits);
  Plan plan;
  plan.coherent = traits.can_be_exact && has_coherent_columns(a);

  const bool automatic = settings.linear_stage == Kind::automatic;
  const auto [stage, why] = automatic
                                ? traits.best_stage(plan.coherent, settings.model)
                                : std::pair(settings.linear_stage, "--linear-stage asks for it");
  if (stage != Kind::matrix_free && !(stage == Kind::spectral && a.row_energy() > 0)) {
    const std::string name = "--linear-stage " + name_of(stage);
    require(traits.can_be_exact, name + " needs the columns of A, which is known by its products " +
                                     "alone; use --linear-stage matrix-free");
    place.require_memory(2 * std::pow(std::min(a.rows(), a.cols()), 2) * sizeof(Scalar), name);
  }
  plan.stage = stage;
  plan.decisions["linear_stage"] = {name_of(stage), why};
  if (settings.model != SignalModel::support) return plan;
  plan.falls_back = automatic && stage != Kind::exact && traits.exact_is_affordable;

  const auto [dense, dense_why] = traits.dense_stage(a.rows(), stage, settings);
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

}  // namespace djist::ep
