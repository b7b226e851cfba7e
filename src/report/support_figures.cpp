#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <utility>

#include "djist/io/problem_folder.hpp"
#include "report/record.hpp"
#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_support_rows = 64;
constexpr int most_support_columns = 256;
constexpr std::size_t most_switch_rows = 128;

/// An axis with one row for each of `items`, which need not be consecutive.
Axis row_axis(const std::string& label, const std::vector<int>& items) {
  Axis axis = counting_axis(label, static_cast<double>(items.size()));
  if (items.back() + 1 == std::ssize(items)) return axis;
  for (std::size_t row = 0; row < items.size(); row += items.size() / 10 + 1) {
    axis.ticks.push_back({static_cast<double>(row), grouped(items[row])});
  }
  return axis;
}

/// Cells of a long signal would all be full, so this counts the indices in each.
Figure support_counts_figure(const Run& run) {
  constexpr Index most_values = 1 << 23;
  const std::vector<int> nodes =
      spread_over(run.present, std::clamp<std::size_t>(most_values / run.n, 4, most_support_rows));
  const Index cell_size = (run.n - 1) / most_support_columns + 1;
  std::vector<Series> series = finding_series(run.truth_is_sparse);
  series.resize(run.truth_is_sparse ? series.size() : 1);
  for (Series& curve : series) {
    curve.shape = Series::Shape::line;
    for (Index first = 0; first < run.n; first += cell_size) {
      curve.samples.push_back({first + (std::min(cell_size, run.n - first) - 1) / 2.0, 0});
    }
  }
  for (const int node : nodes) {
    const Supports supports = read_supports(run, node);
    for (Index i = 0; i < run.n; ++i) {
      const Finding finding = finding_of(supports, i);
      if (finding != left_off)
        series[finding - rightly_on].samples[i / cell_size].y +=
            1 / static_cast<double>(nodes.size());
    }
  }
  return plot({"supports", "The supports at the end",
               fmt::format("The indices in each stretch of {}, as a mean over {} of {}.",
                           grouped(cell_size), nodes.size(), counted(run.graph.nodes, "node")),
               full_width},
              {{counting_axis("Index", run.n), {.label = "Indices", .from_zero = true}, series}},
              180);
}

struct Switch {
  double round = 0;
  int index = 0;
  bool on = false;
};

std::vector<Switch> switches_in(const std::filesystem::path& file, Index n) {
  CsvReader table(file);
  const auto [round, index, on] = table.columns("round", "index", "on");
  std::vector<Switch> switches;
  while (table.next()) {
    switches.push_back({table.number(round), table.index(index, n), table.index(on, 2) == 1});
  }
  return switches;
}

/// Every index if they fit. Otherwise half the rows go to those that matter, and the rest to a
/// sample of the others that ever switched.
std::vector<int> followed_indices(const Indicator& important, const std::vector<Switch>& switches) {
  if (important.size() <= most_switch_rows) return spread_below(important.size(), most_switch_rows);
  Indicator others(important.size());
  for (const Switch& change : switches) others[change.index] = important[change.index] == 0 ? 1 : 0;
  std::vector<int> indices = spread_over(indices_of(important), most_switch_rows / 2);
  for (const int i : spread_over(indices_of(others), most_switch_rows - indices.size())) {
    indices.push_back(i);
  }
  std::sort(indices.begin(), indices.end());
  return indices;
}

/// When each of `indices` was on. Gaps too short to see are closed, which bounds the size.
std::vector<std::vector<Span>> spells_of(const std::vector<int>& indices,
                                         const std::vector<Switch>& switches, const Axis& axis) {
  const Span time = axis.span.value_or(Span{0, 1});
  const Scale cells(axis, {time.low, time.high}, {0, 200}, 100);
  // A node's first switch turns an index off only if it began with all of them on.
  const bool starts_full = !switches.front().on;
  std::vector<std::vector<Span>> spells(indices.size(),
                                        std::vector<Span>(starts_full ? 1 : 0, time));
  for (const Switch& change : switches) {
    const auto found_at = std::ranges::lower_bound(indices, change.index);
    if (found_at == indices.end() || *found_at != change.index) continue;
    std::vector<Span>& row = spells[found_at - indices.begin()];
    if (!change.on) {
      if (!row.empty()) row.back().high = change.round;
    } else if (!row.empty() && cells(change.round) - cells(row.back().high) < 1) {
      row.back().high = time.high;
    } else {
      row.push_back({change.round, time.high});
    }
  }
  return spells;
}

}  // namespace

std::vector<Series> finding_series(bool judged) {
  return {{judged ? "found" : "in the support", {colour::sky}, Series::Shape::blocks},
          {judged ? "false" : "", {colour::vermilion}, Series::Shape::blocks},
          {judged ? "missed" : "", {colour::ink}, Series::Shape::blocks}};
}

Figure supports_figure(const Run& run) {
  if (run.n > longest_detailed_signal) return support_counts_figure(run);
  const std::vector<int> nodes = spread_over(run.present, most_support_rows);
  const Index cell_size = (run.n - 1) / most_support_columns + 1;
  const bool judged = run.truth_is_sparse;
  std::vector<Series> series = finding_series(judged);
  for (std::size_t row = 0; row < nodes.size(); ++row) {
    const Supports supports = read_supports(run, nodes[row]);
    const auto y = static_cast<double>(row);
    Finding finding = left_off;
    for (Index first = 0; first < run.n; first += cell_size) {
      const Finding before = std::exchange(finding, finding_in_cell(supports, first, cell_size));
      if (finding == left_off) continue;
      std::vector<Block>& blocks = series[finding - rightly_on].blocks;
      const double left = first - 0.5;
      if (finding != before) blocks.push_back({{left, left}, {y - 0.42, y + 0.42}});
      blocks.back().x.high = left + cell_size;
    }
  }
  std::string caption = "One row for each node.";
  if (nodes.size() < run.present.size()) {
    caption = fmt::format("One row for each of {} nodes, spread evenly over {}.", nodes.size(),
                          run.present.size());
  }
  if (cell_size > 1) {
    caption += fmt::format(" A cell covers {} indices{}.", grouped(cell_size),
                           judged ? ", and shows an error if any has one" : "");
  }
  return plot({"supports", "The supports at the end", caption, full_width},
              {{counting_axis("Index", run.n), row_axis("Node", nodes), series}},
              std::clamp(14.0 * static_cast<double>(nodes.size()), 60.0, 320.0));
}

std::optional<Figure> switches_figure(const Run& run, const NodeArrays& node) {
  const std::filesystem::path file = io::node_folder(run.folder, node.node) / "switches.csv";
  if (!std::filesystem::exists(file)) return std::nullopt;
  const std::vector<Switch> switches = switches_in(file, run.n);
  if (switches.empty()) return std::nullopt;

  const Indicator& important = node.best_known_support();
  const std::vector<int> indices = followed_indices(important, switches);
  const Axis time = round_axis(run);
  const std::vector<std::vector<Span>> spells = spells_of(indices, switches, time);
  Series kept{node.judged ? "in the true support" : "in the final support", style_of(run.algorithm),
              Series::Shape::blocks};
  Series passing{"outside it", {colour::silver}, Series::Shape::blocks};
  for (std::size_t row = 0; row < indices.size(); ++row) {
    const auto y = static_cast<double>(row);
    for (const Span spell : spells[row]) {
      (important[indices[row]] != 0 ? kept : passing).blocks.push_back({spell, {y - 0.4, y + 0.4}});
    }
  }
  std::string caption = "A bar lasts while the node tells its neighbours that the index is on.";
  if (std::ssize(indices) < run.n) {
    caption += fmt::format(" The rows are a sample: {} of {} indices, in order.", indices.size(),
                           grouped(run.n));
  }
  return plot({"support-over-time", "The support over time", caption, full_width},
              {{time, row_axis("Index", indices), {kept, passing}, run.name_of(node.node)}}, 320);
}

}  // namespace djist::report
