#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>

#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

/// Frequency runs along a row, and time upwards. A pixel shows the most that any of its bins has.
Raster waterfall_of(const Run& run, int node, Index first_bin) {
  constexpr int shades = 32;
  constexpr double decibels = 40;
  const Analyser analyse(run);
  SignalFile signal(run, node, "x", true);
  SignalFile decisions(run, node, "occupied");
  Raster raster{std::min(run.n, 1000), static_cast<int>(std::min<std::int64_t>(run.columns, 400))};
  for (const Palette& full :
       {ramp({colour::white, colour::ink}), ramp({"#FFD9A0", "#E66A00", "#5A1400"})}) {
    for (int shade = 0; shade < shades; ++shade)
      raster.palette.push_back(full[shade * (full.size() - 1) / (shades - 1)]);
  }
  Eigen::ArrayXXd powers = Eigen::ArrayXXd::Zero(raster.width, raster.height);
  Eigen::ArrayXXd occupied = powers;
  for (int row = 0; row < raster.height; ++row) {
    const std::int64_t column = (raster.height - 1 - row) * run.columns / raster.height;
    Eigen::ArrayXd power = Eigen::ArrayXd::Zero(run.n);
    for (Index snapshot = 0; snapshot < std::min(run.window_snapshots, 4); ++snapshot) {
      power += Eigen::ArrayXcd::Map(analyse(signal.read(column, snapshot)).data(), run.n).abs2();
    }
    const Values decided = decisions.read(column);
    for (std::int64_t i = 0; i < run.n; ++i) {
      const std::int64_t bin = (i + first_bin) % run.n;
      const std::int64_t x = i * raster.width / run.n;
      powers(x, row) = std::max(powers(x, row), power[bin]);
      occupied(x, row) = std::max(occupied(x, row), decided[bin].real());
    }
  }
  const Eigen::ArrayXXd levels =
      1 + 10 * (powers / (powers.maxCoeff() + 1e-300)).log10() / decibels;
  const Eigen::ArrayXXd pixels = (levels.max(0) * (shades - 1)).round() + shades * occupied.min(1);
  for (const double pixel : pixels.reshaped())
    raster.pixels.push_back(static_cast<std::uint8_t>(pixel));
  return raster;
}

}  // namespace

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
