#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "report/record.hpp"
#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr int history_buckets = 300;
constexpr const char* total_label = "total, with framing and control";

/// The named columns of a table with a row for each round, thinned for the round axis.
std::vector<Series> curves_in(const Run& run, const char* file,
                              const std::vector<std::string>& columns) {
  CsvReader table(run.folder / file);
  const std::size_t round = table.column("round");
  std::vector<std::size_t> places(columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i) places[i] = table.column(columns[i]);
  std::vector curves(columns.size(), Series{"", {style_of(run.algorithm).colour}});
  double latest = 0;
  while (table.next()) {
    if (table.number(round) <= latest) table.refuse(round, "later than the round before");
    latest = table.number(round);
    for (std::size_t i = 0; i < places.size(); ++i)
      curves[i].samples.push_back({latest, table.any_number(places[i])});
  }
  if (latest != run.rounds) {
    table.damaged("it ends at round " + grouped(latest) + ", and summary.json says " +
                  grouped(run.rounds));
  }
  for (Series& curve : curves) {
    curve.samples = thinned(std::move(curve.samples), history_buckets, round_axis(run).logarithmic);
  }
  return curves;
}

/// Six columns of windows.csv, with NaN for an empty cell.
std::array<Reals, 6> read_windows(const Run& run) {
  CsvReader table(run.folder / "windows.csv");
  const auto places = table.columns("payload_bits", "total_bits", "support_size",
                                    "relative_residual", "pesr", "rse");
  std::vector<double> cells;
  std::int64_t rows = 0;
  for (; table.next(); ++rows) {
    for (const std::size_t place : places) cells.push_back(table.any_number(place));
  }
  if (rows != run.columns) {
    table.damaged("it has " + counted(rows, "window") + ", and summary.json says " +
                  grouped(run.columns));
  }
  std::array<Reals, 6> columns;
  for (int i = 0; i < 6; ++i) columns[i] = Eigen::ArrayXXd::Map(cells.data(), 6, rows).row(i);
  return columns;
}

/// A batch's bits stand in the row of its first window.
Reals shared_in_batches(Reals bits, std::int64_t batch) {
  for (std::int64_t first = 0; first < bits.size(); first += batch) {
    auto windows = bits.segment(first, std::min<std::int64_t>(batch, bits.size() - first));
    windows = windows.mean();
  }
  return bits;
}

struct WindowCurve {
  std::string label;
  std::string colour;
  Reals values;
};

/// For each curve, a line through the mean of each stretch of windows, on a band from its least to
/// its most.
std::vector<Series> window_series(const std::vector<WindowCurve>& curves) {
  std::vector<Series> series;
  for (const auto& [label, paint, values] : curves) {
    std::vector<Sample> samples = band_around(values, history_buckets);
    if (samples.empty()) continue;
    if (values.size() > history_buckets) {
      series.push_back({"", {.colour = paint, .line_width = 0}, Series::Shape::band, samples});
    }
    for (Sample& sample : samples) sample.interval.reset();
    series.push_back({label, {.colour = paint, .line_width = 1.2}, Series::Shape::line, samples});
  }
  return series;
}

// Maps of the indices against the snapshots or windows.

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

Axis round_axis(const Run& run) {
  // In a long run, most happens in the first few rounds.
  const bool logarithmic = run.rounds > 500;
  return {.label = run.summary["parameters"]["schedule"].text_or("") == "events" ? "Turn" : "Round",
          .logarithmic = logarithmic,
          .whole = true,
          .span = Span{logarithmic ? 1.0 : 0.0, std::max(run.rounds, 1.0)}};
}

std::vector<Figure> history_figures(const Run& run) {
  std::vector<Figure> figures;
  if (run.rounds == 0) return figures;
  const auto add = [&](Figure figure, const Axis& y, const std::vector<Series>& series) {
    figures.push_back(plot(std::move(figure), {{round_axis(run), y, series}}, 250));
  };
  const auto is_steep = [](const Series& curve) { return spans_factor({curve}, 30); };

  auto history =
      curves_in(run, "history.csv", {"support_size", "payload_bits_so_far", "total_bits_so_far"});
  Series& size = history[0];
  Series& payload = history[1];
  Series& total = history[2];
  size.label = "mean over the nodes";
  payload.label = "payload";
  total.label = total_label;
  total.style = {.colour = colour::grey, .dashes = "6 3"};
  add({"support-size", "The size of the support", "After each round."},
      {.label = "Indices in the support", .logarithmic = is_steep(size), .from_zero = true},
      {size});
  const bool flattened = !payload.samples.empty() && !total.samples.empty() &&
                         total.samples.back().y > 15 * payload.samples.back().y;
  add({"bits-over-time", "Bits over time", "Sums since the start, over all links."},
      {.label = "Bits sent", .logarithmic = flattened, .whole = true, .from_zero = true},
      {payload, total});

  if (!std::filesystem::exists(run.folder / "trace.csv")) return figures;
  const auto trace = curves_in(run, "trace.csv", {"residual", "cost"});
  const std::string remark = run.rounds > 2 * history_buckets
                                 ? " Where rounds crowd, the lowest and highest are drawn."
                                 : "";
  add({"residual", "Residual", "The norm of y − Ax, over all nodes together." + remark},
      {"Residual", is_steep(trace[0])}, {trace[0]});
  // Not every algorithm has a cost.
  if (std::ranges::any_of(trace[1].samples, [](const Sample& sample) { return sample.y != 0; })) {
    add({"cost", "Cost", "The algorithm's cost functional, summed over the nodes." + remark},
        {"Cost", is_steep(trace[1])}, {trace[1]});
  }
  return figures;
}

std::vector<Figure> window_figures(const Run& run) {
  const auto [payload, total, size, residual, pesr, rse] = read_windows(run);
  const std::string own = style_of(run.algorithm).colour;
  std::vector<Figure> figures;
  const auto add = [&](Figure figure, const Axis& y, const std::vector<WindowCurve>& curves) {
    const std::vector<Series> series = window_series(curves);
    if (series.empty()) return;
    if (const std::int64_t stretch = (run.columns - 1) / history_buckets + 1; stretch > 1) {
      figure.caption += " The line is the mean of " + grouped(stretch) +
                        " windows at a time, and the band their range.";
    }
    figure.width = full_width;
    figures.push_back(plot(std::move(figure), {{column_axis(run), y, series}}, 150));
  };

  const std::int64_t batch = run.summary["stream"]["batch"].whole(1, std::int64_t{1} << 53);
  add({"bits-by-window", "Bits for each window",
       batch == 1 ? "Over all links."
                  : fmt::format("Over all links. The {} windows of a batch share its bits evenly.",
                                batch)},
      {.label = "Bits", .whole = true, .from_zero = true},
      {{total_label, colour::grey, shared_in_batches(total, batch)},
       {"payload", own, shared_in_batches(payload, batch)}});
  add({"error-by-window", "Error in each window", "Squared error over squared truth."},
      {"RSE", true}, {{"", own, rse}});
  if (run.truth_is_sparse) {
    add({"pesr-by-window", "Exact supports in each window",
         "The share of nodes with the exact support."},
        {.label = "PESR", .span = Span{-0.05, 1.05}}, {{"", own, pesr}});
  }
  add({"residual-by-window", "Residual in each window", "The norm of y − Ax over that of y."},
      {.label = "Relative residual", .from_zero = true}, {{"", own, residual}});
  add({"support-size-by-window", "The size of the support in each window",
       "The mean over the nodes."},
      {.label = "Indices", .from_zero = true}, {{"", own, size}});
  return figures;
}

std::optional<Figure> timeline_figure(const Run& run) {
  const std::filesystem::path file = run.folder / "timeline.csv";
  if (!std::filesystem::exists(file)) return std::nullopt;
  CsvReader table(file);
  const auto [node, seconds, messages] = table.columns("node", "seconds", "messages_so_far");
  std::vector curves(run.nodes.size(), Series{.label = "other nodes",
                                              .style = {.colour = colour::silver, .line_width = 1},
                                              .samples = {Sample()}});
  while (table.next()) {
    std::vector<Sample>& curve = curves[table.index(node, run.graph.nodes)].samples;
    curve.push_back({table.number(seconds), curve.back().y});
    curve.push_back({table.number(seconds), table.number(messages)});
  }

  // The busiest are told apart by colour, and the rest drawn behind them.
  constexpr std::array colours{colour::vermilion, colour::blue, colour::green, colour::orange};
  constexpr std::size_t most_nodes = 64;
  std::vector<int> ranking(curves.size());
  std::iota(ranking.begin(), ranking.end(), 0);
  std::ranges::stable_sort(ranking, {}, [&curves](int v) { return -curves[v].samples.back().y; });
  const auto rest = ranking.begin() + std::min(std::ssize(colours), std::ssize(ranking));
  std::vector<Series> series;
  for (const int v : spread_over({rest, ranking.end()}, most_nodes)) series.push_back(curves[v]);
  for (auto v = ranking.begin(); v != rest; ++v) {
    series.push_back(
        {run.name_of(*v), {colours[v - ranking.begin()]}, Series::Shape::line, curves[*v].samples});
  }
  const bool simulated = run.summary["job"]["in_process"].flag_or(false);
  return plot({"messages-over-time", "Messages over time",
               "What each node has sent. The busiest nodes are in colour.", full_width},
              {{{.label = simulated ? "Simulated seconds" : "Seconds", .from_zero = true},
                {.label = "Messages sent", .whole = true, .from_zero = true},
                series}},
              280);
}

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
