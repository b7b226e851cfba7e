#pragma once

#include <string>
#include <vector>

#include "report/canvas.hpp"
#include "report/series.hpp"

namespace djist::report {

/// The widths in pixels of a figure that fills the page, and of one that fills half of it.
constexpr double full_width = 1060;
constexpr double half_width = 520;

struct Figure {
  /// The file's name, before slug() and ".svg".
  std::string name;
  std::string title;
  std::string caption;
  double width = half_width;
  double height = 0;
  Canvas canvas{};
};

struct Panel {
  Axis x{};
  Axis y{};
  std::vector<Series> series{};
  std::string heading{};
  /// Small print under the right end of the frame.
  std::string remark{};
  /// Also write each series' label beside it.
  bool labelled = false;
  /// Fills the frame.
  std::optional<Raster> raster{};
};

/// Draws the panels row by row under one legend, and sets the figure's height.
Figure plot(Figure figure, const std::vector<Panel>& panels, double panel_height = 300,
            std::size_t columns = 1);

/// Draws each distinct label once, between the left and right of `room` from its top. Returns where
/// the legend ends.
double draw_legend(Canvas& canvas, const std::vector<Series>& entries, const Box& room);

}  // namespace djist::report
