#pragma once

#include <vector>

#include "report/plot.hpp"
#include "report/run_data.hpp"

namespace djist::report {

Figure network_figure(const Run& run);
Figure node_traffic_figure(const Run& run);

/// The signals, their coefficients if there is a basis, and the probabilities if there are any.
std::vector<Figure> signal_figures(const Run& run, const std::vector<NodeArrays>& shown);

/// Each node's final support against the truth.
Figure supports_figure(const Run& run);
/// Nothing if the node announced no switch.
std::optional<Figure> switches_figure(const Run& run, const NodeArrays& node);

/// The support's size and the bits over time, and the residual and the cost if they were traced.
std::vector<Figure> history_figures(const Run& run);
Axis round_axis(const Run& run);

}  // namespace djist::report
