#include <algorithm>
#include <array>
#include <numeric>

#include "djist/io/file.hpp"
#include "report/csv.hpp"
#include "report/run_figures.hpp"

namespace djist::report {

std::optional<Figure> timeline_figure(const Run& run) {
  const std::filesystem::path file = run.folder / "timeline.csv";
  if (!std::filesystem::exists(file)) return std::nullopt;
  CsvReader table(file.string(), io::read_file(file));
  const std::size_t node = table.column("node");
  const std::size_t seconds = table.column("seconds");
  const std::size_t messages = table.column("messages_so_far");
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
