#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "report/csv.hpp"
#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_window_points = 300;

/// The columns of windows.csv, with NaN for an empty cell.
std::map<std::string, std::vector<double>> read_windows(const Run& run) {
  CsvReader table(run.folder / "windows.csv");
  std::map<std::string, std::vector<double>> columns;
  std::vector<std::pair<std::size_t, std::vector<double>*>> places;
  for (const char* name :
       {"payload_bits", "total_bits", "support_size", "relative_residual", "pesr", "rse"}) {
    places.emplace_back(table.column(name), &columns[name]);
  }
  while (table.next()) {
    for (const auto& [place, values] : places) values->push_back(table.any_number(place));
  }
  if (const auto rows = std::ssize(columns["rse"]); rows != run.columns) {
    table.damaged("it has " + counted(static_cast<double>(rows), "window") +
                  ", and summary.json says " + grouped(static_cast<double>(run.columns)));
  }
  return columns;
}

/// A batch's bits stand in the row of its first window.
std::vector<double> shared_in_batches(std::vector<double> bits, std::ptrdiff_t batch) {
  for (auto first = bits.begin(); first != bits.end();) {
    const std::ptrdiff_t count = std::min(batch, bits.end() - first);
    first = std::fill_n(first, count,
                        std::accumulate(first, first + count, 0.0) / static_cast<double>(count));
  }
  return bits;
}

/// A line through the mean of each stretch of windows, on a band from its least to its most.
void add_window_curve(Panel& panel, const std::string& label, const std::string& paint,
                      const std::vector<double>& values) {
  const std::size_t stretch = (values.size() - 1) / most_window_points + 1;
  Series line{label, {.colour = paint, .line_width = 1.2}};
  Series band{"", {.colour = paint, .line_width = 0}, Series::Shape::band};
  for (std::size_t first = 0; first < values.size(); first += stretch) {
    const std::size_t end = std::min(first + stretch, values.size());
    Span range{HUGE_VAL, -HUGE_VAL};
    double sum = 0;
    int count = 0;
    for (std::size_t i = first; i < end; ++i) {
      if (!std::isfinite(values[i])) continue;
      widen(range, values[i]);
      sum += values[i];
      ++count;
    }
    if (count == 0) continue;
    const double middle = static_cast<double>(first + end - 1) / 2;
    line.samples.push_back({middle, sum / count});
    band.samples.push_back({middle, sum / count, range});
  }
  if (line.samples.empty()) return;
  if (stretch > 1) panel.series.push_back(std::move(band));
  panel.series.push_back(std::move(line));
}

}  // namespace

std::vector<Figure> window_figures(const Run& run) {
  const auto columns = read_windows(run);
  const std::string own = style_of(run.algorithm).colour;
  const std::int64_t stretch =
      (run.columns - 1) / static_cast<std::int64_t>(most_window_points) + 1;
  const std::string remark =
      stretch == 1
          ? ""
          : fmt::format(" The line is the mean of {} windows at a time, and the band their range.",
                        grouped(static_cast<double>(stretch)));
  std::vector<Figure> figures;
  const auto add = [&](Figure figure, const Panel& panel) {
    if (panel.series.empty()) return;
    figure.caption += remark;
    figure.width = full_width;
    figures.push_back(plot(std::move(figure), {panel}, 150));
  };
  const auto curve = [&](const Axis& y, const char* column) {
    Panel panel{column_axis(run), y};
    add_window_curve(panel, "", own, columns.at(column));
    return panel;
  };

  const std::int64_t batch = run.summary["stream"]["batch"].whole(1, std::int64_t{1} << 53);
  Panel bits{column_axis(run), {.label = "Bits", .whole = true, .from_zero = true}};
  add_window_curve(bits, "total, with framing and control", colour::grey,
                   shared_in_batches(columns.at("total_bits"), batch));
  add_window_curve(bits, "payload", own, shared_in_batches(columns.at("payload_bits"), batch));
  add({"bits-by-window", "Bits for each window",
       batch == 1 ? "Over all links."
                  : fmt::format("Over all links. The {} windows of a batch share its bits evenly.",
                                batch)},
      bits);
  add({"error-by-window", "Error in each window", "Squared error over squared truth."},
      curve({"RSE", true}, "rse"));
  if (run.truth_is_sparse) {
    add({"pesr-by-window", "Exact supports in each window",
         "The share of nodes with the exact support."},
        curve({.label = "PESR", .span = Span{-0.05, 1.05}}, "pesr"));
  }
  add({"residual-by-window", "Residual in each window", "The norm of y − Ax over that of y."},
      curve({.label = "Relative residual", .from_zero = true}, "relative_residual"));
  add({"support-size-by-window", "The size of the support in each window",
       "The mean over the nodes."},
      curve({.label = "Indices", .from_zero = true}, "support_size"));
  return figures;
}

}  // namespace djist::report
