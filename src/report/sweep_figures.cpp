#include "report/sweep_figures.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "report/text.hpp"

namespace djist::report {
namespace {

struct Measure {
  const char* name;
  const char* title;
  const char* axis_label;
  const char* meaning;
  std::vector<Observation> Cell::*values;
  Statistic (*statistic)(const std::vector<Observation>&);
};

constexpr std::array measures{
    Measure{"detection", "Detection", "Detection rate",
            "The share of the busy indices that are reported.", &Cell::detected, share_of},
    Measure{"false-alarms", "False alarms", "False-alarm rate",
            "The share of the idle indices that are reported.", &Cell::false_alarms, share_of},
    Measure{"pesr", "PESR", "Exact support recovery (PESR)",
            "The share of nodes with the exact support.", &Cell::pesr, share_of},
    Measure{"ase", "ASE", "Average support error (ASE)", "The share of indices that are wrong.",
            &Cell::ase, mean_of},
    Measure{"rse", "Median RSE", "Median relative squared error (RSE)",
            "Squared error over squared truth.", &Cell::rse, median_of},
    Measure{"steps", "Steps", "Mean steps", "Local iterations until the end.", &Cell::steps,
            mean_of},
    Measure{"payload-bits", "Payload", "Mean payload (bits)",
            "The algorithm's messages, counted once for each receiver.", &Cell::payload, mean_of},
    Measure{"total-bits", "Total traffic", "Mean total (bits)",
            "Payload, framing and control together.", &Cell::total, mean_of}};

/// A relative squared error below this is rounding. Drawn to scale, it would flatten all others.
constexpr double rounding_rse = 1e-24;

Axis share_axis(const std::string& label) {
  Axis axis{.label = label, .span = Span{-0.03, 1.06}};
  for (int fifth = 0; fifth <= 5; ++fifth) axis.ticks.push_back({fifth / 5.0, exact(fifth / 5.0)});
  return axis;
}

Sample sample_at(double x, const Statistic& statistic, const std::string& name) {
  std::string tip = name + ": " + figure_of(statistic.value);
  if (const auto& interval = statistic.interval) {
    tip += fmt::format(" ({} to {})", figure_of(interval->low), figure_of(interval->high));
  }
  return {x, statistic.value, statistic.interval, tip};
}

/// Places the levels of a factor. "None" (no noise, no cap) stands apart, after the last number.
class FactorAxis {
 public:
  FactorAxis(const Facet& facet, std::size_t factor) : axis_{factors[factor].axis_label} {
    std::set<double> numbers;
    for (const Cell* cell : facet.cells) numbers.insert(cell->levels[factor].number);
    const bool has_none = numbers.erase(HUGE_VAL) > 0;
    const Span span = numbers.empty() ? Span{} : Span{*numbers.begin(), *numbers.rbegin()};
    axis_.logarithmic = span.low > 0 && span.high >= 16 * span.low;
    axis_.whole = std::ranges::all_of(numbers, [](double x) { return x == std::floor(x); });
    none_ = axis_.logarithmic ? span.high * std::pow(span.high / span.low, 0.25)
                              : span.high + (numbers.size() > 1 ? (span.high - span.low) / 4 : 1);
    if (numbers.size() > 12 && !has_none) return;

    // The ticks are the values that were tried, with labels on as many as have room.
    const Scale rough(axis_, {span.low, has_none ? none_ : span.high}, {0, 400}, 100);
    double free_from = -HUGE_VAL;
    for (const double x : numbers) {
      const std::string label = x >= 1000 ? grouped(x) : exact(x);
      const double half = text_width(label, 11.5) / 2 + 3;
      const bool room = rough(x) - half >= free_from;
      axis_.ticks.push_back({x, room ? label : ""});
      if (room) free_from = rough(x) + half;
    }
    if (has_none) axis_.ticks.push_back({none_, "none"});
  }

  const Axis& axis() const { return axis_; }
  double place(const Level& level) const { return std::isinf(level.number) ? none_ : level.number; }

 private:
  Axis axis_;
  double none_ = 0;
};

/// The cells of one line, in order along its axis.
struct Line {
  std::string label;
  Style style;
  std::vector<const Cell*> cells{};
};

std::vector<Line> lines_of(const Study& study, const Facet& facet, const Factors& variants) {
  // Numbered over the whole study, so that a variant looks the same in every facet.
  const std::vector<Facet> all_variants = facets_of(study, variants);
  std::map<std::pair<std::size_t, std::size_t>, Line> lines;
  std::map<std::string, std::size_t> order;
  for (const Cell* cell : facet.cells) {
    const std::string description = cell->describe(variants);
    const std::size_t variant =
        std::ranges::find(all_variants, description, &Facet::description) - all_variants.begin();
    const std::size_t algorithm = order.try_emplace(cell->algorithm, order.size()).first->second;
    const Line fresh{joined({title_of(cell->algorithm), description}, ", "),
                     style_of(cell->algorithm, variant)};
    lines.try_emplace({algorithm, variant}, fresh).first->second.cells.push_back(cell);
  }
  std::vector<Line> result;
  result.reserve(lines.size());
  for (auto& [key, line] : lines) result.push_back(std::move(line));
  return result;
}

std::string figure_name(const Study& study, const std::string& subject, const Facet& facet) {
  // "against-m" and "pesr-against-m" make "pesr-against-m".
  const bool implied = subject.ends_with(study.name);
  // A file's name drops the signs.
  std::string setting = facet.description;
  for (const std::string_view sign : {" -", "\u2212"}) {
    for (std::size_t at = 0; (at = setting.find(sign)) != std::string::npos;)
      setting.replace(at, sign.size(), " minus ");
  }
  return joined({implied ? "" : study.name, subject, setting}, "-");
}

std::string setting_of(const Facet& facet) {
  return facet.description.empty() ? "" : " (" + facet.description + ")";
}

/// Logarithmic unless the values are close together.
bool spans_decades(const std::vector<Series>& all) {
  Span span{HUGE_VAL, 0};
  for (const Series& series : all) {
    for (const Sample& sample : series.samples) {
      if (sample.y > 0) widen(span, sample.y);
    }
  }
  return span.high > 8 * span.low;
}

/// Returns what the caption must say of the strip of zeros.
std::string fit_y_axis(Panel& panel, const Measure& measure) {
  if (measure.values == &Cell::pesr || measure.values == &Cell::detected) {
    panel.y = share_axis(measure.axis_label);
    return "";
  }
  panel.y = {
      .label = measure.axis_label, .logarithmic = spans_decades(panel.series), .from_zero = true};
  std::string remark;
  if (!panel.y.logarithmic) return remark;
  for (Series& series : panel.series) {
    for (Sample& sample : series.samples) {
      if (sample.y == 0 && remark.empty()) remark = "Exact zeros lie in the shaded strip.";
      if (measure.values != &Cell::rse || sample.y == 0 || sample.y >= rounding_rse) continue;
      sample.y = 0;
      sample.interval.reset();
      panel.y.zero_label = "≈ 0";
      remark =
          "The shaded strip holds errors under " + exact(rounding_rse) + ", which are rounding.";
    }
  }
  return remark;
}

std::string bars_remark(const Panel& panel) {
  for (const Series& series : panel.series) {
    for (const Sample& sample : series.samples) {
      if (sample.interval) return "Bars are 95% confidence intervals.";
    }
  }
  return "There are too few seeds for confidence intervals.";
}

}  // namespace

std::vector<Facet> facets_of(const Study& study, const Factors& by) {
  std::map<std::vector<Level>, Facet> sorted;
  for (const Cell& cell : study.cells) {
    std::vector<Level> key;
    for (const std::size_t factor : by) key.push_back(cell.levels[factor]);
    sorted.try_emplace(key, Facet{cell.describe(by)}).first->second.cells.push_back(&cell);
  }
  std::vector<Facet> facets;
  facets.reserve(sorted.size());
  for (auto& [key, facet] : sorted) facets.push_back(std::move(facet));
  return facets;
}

Figure accuracy_figure(const Study& study, const Facet& facet, std::optional<std::size_t> axis,
                       bool is_roc) {
  const bool detects =
      std::ranges::any_of(study.cells, [](auto& cell) { return !cell.detected.empty(); });
  const Measure& gain = measures[detects ? 0 : 2];
  const auto cost = is_roc ? &Cell::false_alarms : &Cell::payload;
  const Factors along = axis ? Factors{*axis} : Factors{};
  Panel panel{{is_roc ? measures[1].axis_label : "Mean payload of a run (bits)", true},
              share_axis(gain.axis_label)};
  panel.labelled = true;
  // The best algorithms crowd at the top, and their names need room.
  panel.y.span = Span{-0.05, 1.12};
  for (const Line& line : lines_of(study, facet, {})) {
    Series series{line.label, line.style};
    for (const Cell* cell : line.cells) {
      if ((cell->*gain.values).empty() || (cell->*cost).empty()) continue;
      const double bits = mean_of(cell->payload).value;
      Sample sample =
          sample_at(mean_of(cell->*cost).value, share_of(cell->*gain.values),
                    joined({line.label, cell->describe(along), grouped(bits) + " bits"}, ", "));
      // Most lines here are upright, and would be lost among their own error bars.
      if (line.cells.size() > 1) sample.interval.reset();
      if (axis) sample.note = cell->levels[*axis].text;
      series.samples.push_back(sample);
    }
    if (!series.samples.empty()) panel.series.push_back(series);
  }
  std::string caption = "Up and to the left is better. ";
  if (axis) {
    panel.remark = fmt::format("Numbers beside the points: {}", factors[*axis].symbol);
    caption += fmt::format("Each line follows {}; the curves below have the confidence intervals.",
                           factors[*axis].symbol);
  } else {
    caption += bars_remark(panel);
  }
  const std::string title = is_roc    ? "ROC"
                            : detects ? "Detection against bits"
                                      : "Accuracy against bits";
  return plot({figure_name(study, slug(title), facet), title + setting_of(facet), caption, 800},
              {panel}, 380);
}

std::vector<Figure> curve_figures(const Study& study, const Facet& facet, std::size_t axis,
                                  const Factors& variants) {
  const FactorAxis x(facet, axis);
  const std::vector<Line> lines = lines_of(study, facet, variants);
  std::vector<Figure> figures;
  for (const Measure& measure : measures) {
    Panel panel{x.axis()};

    for (const Line& line : lines) {
      Series series{line.label, line.style};
      for (const Cell* cell : line.cells) {
        if ((cell->*measure.values).empty()) continue;
        series.samples.push_back(sample_at(x.place(cell->levels[axis]),
                                           measure.statistic(cell->*measure.values),
                                           line.label + ", " + cell->describe({axis})));
      }
      if (!series.samples.empty()) panel.series.push_back(series);
    }
    if (panel.series.empty()) continue;
    const std::string strip = fit_y_axis(panel, measure);
    const std::string caption = joined({measure.meaning, bars_remark(panel), strip}, " ");
    figures.push_back(plot(
        {figure_name(study, slug(fmt::format("{}-against-{}", measure.name, factors[axis].column)),
                     facet),
         fmt::format("{} against {}{}", measure.title, factors[axis].symbol, setting_of(facet)),
         caption},
        {panel}, 280));
  }
  return figures;
}

}  // namespace djist::report
