#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>

#include "report/run_figures.hpp"
#include "report/text.hpp"

// Maps of the indices against the snapshots or windows.

namespace djist::report {
namespace {

/// How many indices share a row of a map.
Index cell_of(const Run& run) { return (run.n - 1) / 256 + 1; }

std::int64_t map_width(const Run& run) {
  // Each column is read whole, and transformed.
  constexpr Index most_values = 1 << 23;
  return std::min<std::int64_t>(run.columns, std::clamp(most_values / run.n, 8, 1000));
}

/// A pixel is `value_of` a column that `read` gave, and of the first index in its row.
Eigen::ArrayXXd map_of(const Run& run, const auto& read, const auto& value_of) {
  const Index cell = cell_of(run);
  Eigen::ArrayXXd map((run.n - 1) / cell + 1, map_width(run));
  for (Eigen::Index x = 0; x < map.cols(); ++x) {
    // The one in the middle of those that the pixel covers.
    const auto column = read((2 * x + 1) * run.columns / (2 * map.cols()));
    for (Index i = 0; i < run.n; i += cell) map(i / cell, x) = value_of(column, i);
  }
  // Index 0 lies at the bottom.
  return map.colwise().reverse();
}

Panel map_panel(const Run& run, int node, const Raster& raster) {
  return {.x = column_axis(run),
          .y = counting_axis("Index", static_cast<double>(raster.pixels.rows() * cell_of(run))),
          .heading = run.name_of(node),
          .raster = raster};
}

std::string map_remark(const Run& run, const std::string& row_shows) {
  std::string text;
  if (map_width(run) < run.columns) {
    text = fmt::format(" The columns are a sample: {} of {}, evenly spaced.",
                       grouped(map_width(run)), grouped(run.columns));
  }
  if (cell_of(run) == 1) return text;
  return text + fmt::format(" A row covers {} indices{}.", grouped(cell_of(run)), row_shows);
}

/// Frequency runs along a row, and time upwards. A pixel shows the most that any of its bins has.
Raster waterfall_of(const Run& run, int node, Index first_bin) {
  constexpr int shades = 32;
  constexpr double decibels = 40;
  SignalFile signal(run, node, "x", true);
  SignalFile decisions(run, node, "occupied");
  const auto height = std::min<std::int64_t>(run.columns, 400);
  Eigen::ArrayXXd powers = Eigen::ArrayXXd::Zero(height, std::min(run.n, 1000));
  Eigen::ArrayXXd occupied = powers;
  for (int row = 0; row < height; ++row) {
    const std::int64_t column = (height - 1 - row) * run.columns / height;
    Reals power = Reals::Zero(run.n);
    for (Index snapshot = 0; snapshot < std::min(run.window_snapshots, 4); ++snapshot) {
      power += signal.coefficients(column, snapshot).abs2();
    }
    const Values decided = decisions.read(column);
    for (std::int64_t i = 0; i < run.n; ++i) {
      const std::int64_t bin = (i + first_bin) % run.n;
      const std::int64_t x = i * powers.cols() / run.n;
      powers(row, x) = std::max(powers(row, x), power[bin]);
      occupied(row, x) = std::max(occupied(row, x), decided[bin].real());
    }
  }
  const Eigen::ArrayXXd levels =
      1 + 10 * (powers / (powers.maxCoeff() + 1e-300)).log10() / decibels;
  return {
      ramp({colour::white, colour::ink}, shades) + ramp({"#FFD9A0", "#E66A00", "#5A1400"}, shades),
      ((levels.max(0) * (shades - 1)).round() + shades * occupied.min(1)).cast<int>()};
}

}  // namespace

Axis column_axis(const Run& run) {
  return counting_axis(run.stream ? "Window" : "Snapshot", static_cast<double>(run.columns));
}

Figure window_supports_figure(const Run& run, const std::vector<int>& nodes) {
  const std::vector<Series> legend = finding_series(run.truth_is_sparse);
  std::vector<std::string> colours{colour::white};
  for (const Series& entry : legend) colours.push_back(entry.style.colour);
  std::vector<Panel> panels;
  for (const int node : nodes) {
    SignalFile support(run, node, "support_by_window", true);
    SignalFile truth(run, node, "true_signal");
    const auto read = [&](std::int64_t column) {
      return Supports{non_zeros(support.read(column)),
                      run.truth_is_sparse ? non_zeros(truth.coefficients(column)) : Indicator()};
    };
    const Eigen::ArrayXXd findings = map_of(run, read, [&](const Supports& supports, Index first) {
      return finding_in_cell(supports, first, cell_of(run));
    });
    panels.push_back(map_panel(run, node, {ramp(colours, wrongly_off + 1), findings.cast<int>()}));
    panels.back().series = legend;
  }
  const char* row_shows = cell_of(run) <= most_indices_for_any_error
                              ? ", and shows an error if any has one"
                              : ", and shows what is commonest among them";
  return plot({"support-by-window", "The support against time",
               "The indices that were on in each window." +
                   map_remark(run, run.truth_is_sparse ? row_shows : ""),
               full_width},
              panels, 300);
}

Figure magnitudes_figure(const Run& run, int node) {
  SignalFile signal(run, node, "x", true);
  const auto read = [&](std::int64_t column) -> Reals { return signal.coefficients(column).abs(); };
  const Eigen::ArrayXXd sizes = map_of(run, read, [&](const Reals& column, Index first) {
    return column.segment(first, std::min(cell_of(run), run.n - first)).maxCoeff();
  });
  constexpr double decades = 3;
  const double largest = sizes.maxCoeff();
  const Raster raster = shaded(1 + (sizes / largest).log10() / decades,
                               {colour::white, colour::sky, colour::blue, colour::ink});
  return plot(
      {"magnitudes", fmt::format("The coefficients of each {}", run.stream ? "window" : "snapshot"),
       fmt::format("Magnitudes on a logarithmic scale: black is {}, and white a thousandth of that "
                   "or less.{}",
                   figure_of(largest), map_remark(run, ", and shows the largest")),
       full_width},
      {map_panel(run, node, raster)}, 300);
}

Figure waterfall_figure(const Run& run, const std::vector<int>& nodes) {
  Axis across = counting_axis("Index", run.n);
  Axis up = column_axis(run);
  Index first_bin = 0;
  if (const Record band = run.summary["band"]; band.present() && run.basis == "fourier") {
    // The DFT has the negative frequencies last.
    first_bin = (run.n + 1) / 2;
    const double rate = band["sample_rate"].number();
    const double centre = band["centre_frequency"].number();
    const double lowest = centre + (first_bin - run.n - 0.5) * rate / run.n;
    // A narrow band's ticks would need too many digits.
    const double base = std::abs(centre) > 100 * rate ? centre : 0;
    const auto [unit, name] = rate >= 1e6   ? std::pair(1e6, "MHz")
                              : rate >= 1e4 ? std::pair(1e3, "kHz")
                                            : std::pair(1.0, "Hz");
    across = {.label = fmt::format("Frequency ({}){}", name,
                                   base == 0 ? "" : " from " + grouped(base) + " Hz"),
              .span = Span{(lowest - base) / unit, (lowest + rate - base) / unit}};
    const double start = band["start_seconds"].number();
    const double windows = run.stream ? static_cast<double>(run.columns) : 1;
    up = {.label = "Time (s)",
          .span = Span{start, start + windows * band["window_seconds"].number()}};
  }
  std::vector<Panel> panels;
  panels.reserve(nodes.size());
  for (const int node : nodes) {
    panels.push_back({.x = across,
                      .y = up,
                      .heading = run.name_of(node),
                      .raster = waterfall_of(run, node, first_bin)});
  }
  return plot(
      {"waterfall", "The band, and what is occupied",
       "Orange is occupied, and grey is not. Shades span 40 dB below what the node hears best, "
       "so pale orange is what it knows from its neighbours. At most 400 evenly spaced rows are "
       "drawn.",
       full_width},
      panels, 320);
}

}  // namespace djist::report
