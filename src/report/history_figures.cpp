#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "report/csv.hpp"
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

}  // namespace djist::report
