#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>

#include "report/run_figures.hpp"
#include "report/text.hpp"

// Maps with a row for each index, and a column for each snapshot or window.

namespace djist::report {
namespace {

/// Which columns a map shows, and how many indices share a row.
class MapGrid {
 public:
  explicit MapGrid(const Run& run) : run_(run), cell_((run.n - 1) / most_rows + 1) {
    // Each column is read whole, and transformed.
    constexpr Index most_values = 1 << 23;
    width_ = static_cast<int>(
        std::min<std::int64_t>(run.columns, std::clamp(most_values / run.n, 8, 1000)));
  }

  int width() const { return width_; }
  int height() const { return (run_.n - 1) / cell_ + 1; }
  Index cell() const { return cell_; }
  /// The one in the middle of those that the pixel covers.
  std::int64_t column(int x) const {
    return (2 * x + 1) * run_.columns / (std::int64_t{2} * width_);
  }
  /// Index 0 lies at the bottom.
  std::size_t pixel(Index index, int x) const {
    return static_cast<std::size_t>(height() - 1 - index / cell_) * width_ + x;
  }
  Raster raster(Palette palette) const {
    return {width_, height(), std::move(palette),
            std::vector<std::uint8_t>(static_cast<std::size_t>(width_) * height())};
  }

  Panel panel(int node, Raster raster) const {
    return {.x = column_axis(run_),
            .y = counting_axis("Index", 1.0 * height() * cell_),
            .heading = run_.name_of(node),
            .raster = std::move(raster)};
  }

  std::string remark(const std::string& row_shows) const {
    std::string text;
    if (width_ < run_.columns) {
      text = fmt::format(" The columns are a sample: {} of {}, evenly spaced.", grouped(width_),
                         grouped(static_cast<double>(run_.columns)));
    }
    if (cell_ > 1) text += fmt::format(" A row covers {} indices{}.", grouped(cell_), row_shows);
    return text;
  }

 private:
  static constexpr Index most_rows = 256;

  const Run& run_;
  Index cell_;
  int width_ = 0;
};

}  // namespace

Axis column_axis(const Run& run) {
  return counting_axis(run.stream ? "Window" : "Snapshot", static_cast<double>(run.columns));
}

Figure window_supports_figure(const Run& run, const std::vector<int>& nodes) {
  const MapGrid grid(run);
  const Analyser analyse(run);
  const std::vector<Series> legend = finding_series(run.truth_is_sparse);
  Palette palette{rgb_of(colour::white)};
  for (const Series& entry : legend) palette.push_back(rgb_of(entry.style.colour));
  std::vector<Panel> panels;
  for (const int node : nodes) {
    SignalFile support(run, node, "support_by_window", true);
    SignalFile truth(run, node, "true_signal");
    Raster raster = grid.raster(palette);
    for (int x = 0; x < grid.width(); ++x) {
      Supports supports{non_zeros(support.read(grid.column(x)))};
      if (run.truth_is_sparse) supports.truth = non_zeros(analyse(truth.read(grid.column(x))));
      for (Index i = 0; i < run.n; i += grid.cell()) {
        raster.pixels[grid.pixel(i, x)] = finding_in_cell(supports, i, grid.cell());
      }
    }
    panels.push_back(grid.panel(node, std::move(raster)));
    panels.back().series = legend;
  }
  const char* row_shows = grid.cell() <= most_indices_for_any_error
                              ? ", and shows an error if any has one"
                              : ", and shows what is commonest among them";
  return plot({"support-by-window", "The support against time",
               "The indices that were on in each window." +
                   grid.remark(run.truth_is_sparse ? row_shows : ""),
               full_width},
              panels, 300);
}

Figure magnitudes_figure(const Run& run, int node) {
  const MapGrid grid(run);
  const Analyser analyse(run);
  SignalFile signal(run, node, "x", true);
  Raster raster = grid.raster(ramp({colour::white, colour::sky, colour::blue, colour::ink}));
  std::vector<double> sizes(raster.pixels.size());
  for (int x = 0; x < grid.width(); ++x) {
    const Values coefficients = analyse(signal.read(grid.column(x)));
    for (Index i = 0; i < run.n; ++i) {
      double& size = sizes[grid.pixel(i, x)];
      if (coefficients[i] != 0.0) size = std::max(size, std::abs(coefficients[i]));
    }
  }
  constexpr double decades = 3;
  const double largest = std::ranges::max(sizes);
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    raster.pixels[i] = raster.shade(1 + std::log10(sizes[i] / largest) / decades);
  }
  return plot(
      {"magnitudes", fmt::format("The coefficients of each {}", run.stream ? "window" : "snapshot"),
       fmt::format("Magnitudes on a logarithmic scale: black is {}, and white a thousandth of that "
                   "or less.{}",
                   figure_of(largest), grid.remark(", and shows the largest")),
       full_width},
      {grid.panel(node, std::move(raster))}, 300);
}

}  // namespace djist::report
