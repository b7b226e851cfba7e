#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "report/csv.hpp"
#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t history_buckets = 300;

/// The named columns of a table with a row for each round, thinned for the round axis.
std::vector<std::vector<Sample>> curves_in(const Run& run, const char* name,
                                           const std::vector<std::string>& columns) {
  CsvReader table(run.folder / name);
  const std::size_t round = table.column("round");
  std::vector<std::size_t> places(columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i) places[i] = table.column(columns[i]);
  std::vector<double> rounds{0};
  std::vector<std::vector<double>> values(columns.size(), {std::nan("")});
  while (table.next()) {
    if (table.number(round) <= rounds.back()) table.refuse(round, "later than the round before");
    rounds.push_back(table.number(round));
    for (std::size_t i = 0; i < places.size(); ++i)
      values[i].push_back(table.any_number(places[i]));
  }
  if (rounds.back() != run.rounds) {
    table.damaged("it ends at round " + grouped(rounds.back()) + ", and summary.json says " +
                  grouped(run.rounds));
  }
  std::vector<std::vector<Sample>> curves(columns.size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    curves[i] = thinned(rounds, values[i], history_buckets, round_axis(run).logarithmic);
  }
  return curves;
}

/// Logarithmic if a linear axis would flatten the curve, and no value is negative.
Axis axis_for(const std::string& label, const std::vector<Sample>& samples) {
  Span positive{HUGE_VAL, 0};
  for (const Sample& sample : samples) {
    if (sample.y < 0) return {label};
    if (sample.y > 0) widen(positive, sample.y);
  }
  return {label, positive.high > 30 * positive.low};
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
  const Style own{style_of(run.algorithm).colour};
  const auto add = [&](Figure figure, const Axis& y, const std::vector<Series>& series) {
    figures.push_back(plot(std::move(figure), {{round_axis(run), y, series}}, 250));
  };
  const auto line = [](const char* label, const Style& style, const std::vector<Sample>& samples) {
    return Series{label, style, Series::Shape::line, samples};
  };

  const auto history =
      curves_in(run, "history.csv", {"support_size", "payload_bits_so_far", "total_bits_so_far"});
  Axis size = axis_for("Indices in the support", history[0]);
  size.from_zero = true;
  add({"support-size", "The size of the support", "After each round."}, size,
      {line("mean over the nodes", own, history[0])});
  const bool flattened =
      !history[1].empty() && !history[2].empty() && history[2].back().y > 15 * history[1].back().y;
  add({"bits-over-time", "Bits over time", "Sums since the start, over all links."},
      {.label = "Bits sent", .logarithmic = flattened, .whole = true, .from_zero = true},
      {line("payload", own, history[1]),
       line("total, with framing and control", {.colour = colour::grey, .dashes = "6 3"},
            history[2])});

  if (!std::filesystem::exists(run.folder / "trace.csv")) return figures;
  const auto trace = curves_in(run, "trace.csv", {"residual", "cost"});
  const std::string envelope_remark = run.rounds > 2 * history_buckets
                                          ? " Where rounds crowd, the lowest and highest are drawn."
                                          : "";
  add({"residual", "Residual", "The norm of y − Ax, over all nodes together." + envelope_remark},
      axis_for("Residual", trace[0]), {line("", own, trace[0])});
  // Not every algorithm has a cost.
  if (std::ranges::any_of(trace[1], [](const Sample& sample) { return sample.y != 0; })) {
    add({"cost", "Cost",
         "The algorithm's cost functional, summed over the nodes." + envelope_remark},
        axis_for("Cost", trace[1]), {line("", own, trace[1])});
  }
  return figures;
}

std::optional<Figure> timeline_figure(const Run& run) {
  const std::filesystem::path file = run.folder / "timeline.csv";
  if (!std::filesystem::exists(file)) return std::nullopt;
  CsvReader table(file);
  const auto [node, seconds, messages] = table.columns("node", "seconds", "messages_so_far");
  std::vector<std::vector<Sample>> curves(run.nodes.size(), {Sample()});
  while (table.next()) {
    std::vector<Sample>& curve = curves[table.index(node, run.graph.nodes)];
    curve.push_back({table.number(seconds), curve.back().y});
    curve.push_back({table.number(seconds), table.number(messages)});
  }

  // The busiest are told apart by colour, and the rest drawn behind them.
  constexpr std::array colours{colour::vermilion, colour::blue, colour::green, colour::orange};
  constexpr std::size_t most_nodes = 64;
  std::vector<int> ranking(curves.size());
  std::iota(ranking.begin(), ranking.end(), 0);
  std::ranges::stable_sort(ranking, {}, [&curves](int v) { return -curves[v].back().y; });
  const auto rest = ranking.begin() + std::min(std::ssize(colours), std::ssize(ranking));
  std::vector<Series> series;
  for (const int v : spread_over({rest, ranking.end()}, most_nodes)) {
    series.push_back({"other nodes",
                      {.colour = colour::silver, .line_width = 1},
                      Series::Shape::line,
                      curves[v]});
  }
  for (auto v = ranking.begin(); v != rest; ++v) {
    series.push_back(
        {run.name_of(*v), {colours[v - ranking.begin()]}, Series::Shape::line, curves[*v]});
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
