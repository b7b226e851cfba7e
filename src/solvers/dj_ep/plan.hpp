#pragma once

#include <optional>

#include "djist/solvers/solver.hpp"
#include "solvers/dj_ep/parameters.hpp"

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

/// The one place where sizes and options pick the method. Throws InputError if the stage that the
/// settings ask for cannot work with this A, or would not fit in memory.
template <class Scalar>
Plan plan(const Sensing<Scalar>& a, const Place& place, const Settings& settings,
          const PlanParameters& limits);

/// One variance serves only if A sees all bands alike. Samples do not see wavelets so, and a DFT's
/// do not see any other basis of scales so.
bool sees_bands_alike(const Settings& settings);
/// Whether a mask of this shape should keep its rows orthogonal, for the spectral stage.
bool pools_masks(OperatorShape shape, const Settings& settings);
/// Operations in a step of the exact stage on stored columns.
double exact_operations(Eigen::Index m, Eigen::Index n);

}  // namespace djist::ep
