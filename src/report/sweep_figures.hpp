#pragma once

#include <string>
#include <vector>

#include "report/plot.hpp"
#include "report/sweep_data.hpp"

namespace djist::report {

/// The cells that share a plot.
struct Facet {
  /// What they share and the study's other cells do not, such as "k = 10"; it may be empty.
  std::string description;
  std::vector<const Cell*> cells{};
};

/// One facet for each combination of the values of `by`.
std::vector<Facet> facets_of(const Study& study, const Factors& by);

/// PESR against the mean payload, with one line for each algorithm along `axis`, if there is one.
Figure accuracy_figure(const Study& study, const Facet& facet, std::optional<std::size_t> axis,
                       bool is_roc = false);

/// One figure for each measure against `axis`, with a line for each algorithm and each combination
/// of `variants`.
std::vector<Figure> curve_figures(const Study& study, const Facet& facet, std::size_t axis,
                                  const Factors& variants);

}  // namespace djist::report
