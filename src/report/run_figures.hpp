#pragma once

#include <vector>

#include "report/node_arrays.hpp"
#include "report/plot.hpp"

namespace djist::report {

Figure network_figure(const Run& run);
Figure node_traffic_figure(const Run& run);
/// Nothing for a run in rounds.
std::optional<Figure> timeline_figure(const Run& run);

/// Above this length single indices cannot be told apart, and plots sum or count them.
constexpr Index longest_detailed_signal = 4096;

/// "Node 3 · snapshot 0 · RSE 0.01", with `part` after the snapshot.
std::string heading_of(const Run& run, const NodeArrays& node, const std::string& part = "");

/// The signals, their coefficients if there is a basis, and the probabilities if there are any.
std::vector<Figure> signal_figures(const Run& run, const std::vector<NodeArrays>& shown);

/// A signal as the sum of what all nodes share and of its own; in magnitudes, if it is complex.
struct Parts {
  std::string heading;
  Reals common;
  /// Empty if the model has none.
  Reals own;
};

inline Reals real_or_magnitude(const Values& values, bool complex) {
  return complex ? Reals(values.abs()) : Reals(values.real());
}

/// How many signals may be shown as images, for the page to stay small.
std::size_t affordable_image_rows(const Run& run);
Figure images_figure(const Run& run, const std::vector<NodeArrays>& shown);
Figure image_parts_figure(Figure figure, const Run& run, const std::vector<Parts>& nodes);

Figure magnitudes_figure(const Run& run, int node);
/// What these nodes hear, with their decisions under --detect.
Figure waterfall_figure(const Run& run, const std::vector<int>& nodes);
Figure window_supports_figure(const Run& run, const std::vector<int>& nodes);

/// Empty series of blocks, for the findings from `rightly_on` on.
std::vector<Series> finding_series(bool judged);
/// Each node's final support against the truth.
Figure supports_figure(const Run& run);
/// Nothing if the node announced no switch.
std::optional<Figure> switches_figure(const Run& run, const NodeArrays& node);

/// The support's size and the bits over time, and the residual and the cost if they were traced.
std::vector<Figure> history_figures(const Run& run);
/// The bits, errors and support size of a stream's windows.
std::vector<Figure> window_figures(const Run& run);
Axis round_axis(const Run& run);
/// Along the snapshots or windows.
Axis column_axis(const Run& run);

}  // namespace djist::report
