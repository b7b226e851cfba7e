#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t curve_buckets = 400;
constexpr std::size_t stem_buckets = 75;
constexpr double least_drawn_probability = 0.01;

enum class Part { real, imaginary };

std::vector<double> part_of(const std::vector<std::complex<double>>& values, Part part) {
  std::vector<double> result;
  result.reserve(values.size());
  for (const auto value : values)
    result.push_back(part == Part::real ? value.real() : value.imag());
  return result;
}

/// Draws a figure's series, and remembers whether any was thinned.
class Thinner {
 public:
  std::vector<Sample> curve(const std::vector<double>& values) {
    std::vector<double> positions(values.size());
    std::iota(positions.begin(), positions.end(), 0);
    return keep(positions, values, curve_buckets);
  }

  std::vector<Sample> stems(const std::vector<double>& values, const Indicator& wanted) {
    std::vector<double> positions;
    std::vector<double> heights;
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      if (wanted[i] == 0) continue;
      positions.push_back(static_cast<double>(i));
      heights.push_back(values[i]);
    }
    return keep(positions, heights, stem_buckets);
  }

  std::string remark() const {
    return thinned_ ? " Where points crowd, only the lowest and the highest are drawn." : "";
  }

 private:
  std::vector<Sample> keep(const std::vector<double>& x, const std::vector<double>& y,
                           std::size_t buckets) {
    std::vector<Sample> samples = thinned(x, y, buckets);
    thinned_ = thinned_ || samples.size() < x.size();
    return samples;
  }

  bool thinned_ = false;
};

Panel panel_for(const Run& run, int node, const std::string& part) {
  const NodeFacts& facts = run.nodes[node];
  Panel panel;
  const double margin = std::max(0.5, 0.01 * run.n);
  panel.x = {.whole = true, .span = Span{-margin, run.n - 1 + margin}};
  panel.heading =
      joined({run.name_of(node), part, facts.unsure ? "UNSURE" : "",
              facts.silenced ? "silenced" : "", facts.rse ? "RSE " + figure_of(*facts.rse) : ""},
             " · ");
  return panel;
}

std::vector<Series> as_curves(const Run& run, const Recovered& data, Part part, Thinner& thinner) {
  std::vector<Series> series;
  if (!data.truth.empty()) {
    series.push_back({"truth",
                      {.colour = colour::silver, .line_width = 3},
                      Series::Shape::line,
                      thinner.curve(part_of(data.truth, part))});
  }
  series.push_back({"recovered",
                    {.colour = style_of(run.algorithm).colour, .line_width = 1.1},
                    Series::Shape::line,
                    thinner.curve(part_of(data.values, part))});
  return series;
}

std::vector<Series> as_stems(const Run& run, const NodeArrays& node, Part part, Thinner& thinner) {
  const Recovered& data = node.coefficients;
  std::vector<Series> series;
  Indicator wanted = node.support;
  if (!data.truth.empty()) {
    const double radius = run.truth_is_sparse ? 5.2 : 2.2;
    series.push_back({"truth",
                      {colour::grey, Marker::circle, true, "", 0, radius},
                      Series::Shape::stems,
                      thinner.stems(part_of(data.truth, part), node.true_support)});
  }
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    // A missed index shows as a mark on the zero line.
    if (run.truth_is_sparse && !data.truth.empty() && node.true_support[i] != 0) wanted[i] = 1;
    if (!node.probability.empty() && node.probability[i] >= 0.1) wanted[i] = 1;
  }
  Series recovered{"recovered", style_of(run.algorithm), Series::Shape::stems,
                   thinner.stems(part_of(data.values, part), wanted)};
  recovered.style.marker_radius = 2.3;
  recovered.style.line_width = 1;
  if (!node.deviation.empty()) {
    recovered.label = "recovered ± 2 standard deviations";
    // A stem would hide its error bar.
    recovered.style.line_width = 0;
    for (Sample& sample : recovered.samples) {
      // The variance of a complex coefficient is shared between its two parts.
      const double reach = (data.complex ? std::numbers::sqrt2 : 2) *
                           node.deviation[static_cast<std::size_t>(sample.x)];
      sample.interval = Span{sample.y - reach, sample.y + reach};
    }
  }
  series.push_back(recovered);
  series.insert(series.begin(), {"",
                                 {.colour = colour::silver, .line_width = 1},
                                 Series::Shape::line,
                                 {{0, 0}, {run.n - 1.0, 0}}});
  return series;
}

Figure stacked(Figure figure, std::vector<Panel> panels, const std::string& x_label,
               std::size_t columns) {
  for (std::size_t i = panels.size() - columns; i < panels.size(); ++i) panels[i].x.label = x_label;
  figure.width = full_width;
  return plot(std::move(figure), panels, panels.size() == columns ? 220 : 120, columns);
}

/// Stems show the coefficients, and curves the signals.
Figure values_figure(Figure figure, const Run& run, const std::vector<NodeArrays>& shown,
                     Series::Shape shape) {
  const bool stems = shape == Series::Shape::stems;
  const bool complex = std::ranges::any_of(shown, [stems](const NodeArrays& node) {
    return (stems ? node.coefficients : node.signal).complex;
  });
  Thinner thinner;
  std::vector<Panel> panels;
  for (const NodeArrays& node : shown) {
    for (const Part part : {Part::real, Part::imaginary}) {
      if (part == Part::imaginary && !complex) continue;
      const char* name = part == Part::real ? "real part" : "imaginary part";
      Panel panel = panel_for(run, node.node, complex ? name : "");
      panel.y.label = stems && run.basis != "identity" ? "Coefficient" : "Value";
      panel.series =
          stems ? as_stems(run, node, part, thinner) : as_curves(run, node.signal, part, thinner);
      panels.push_back(std::move(panel));
    }
  }
  figure.caption += thinner.remark();
  return stacked(std::move(figure), std::move(panels), stems ? "Index" : "Sample", complex ? 2 : 1);
}

Figure probability_figure(const Run& run, const std::vector<NodeArrays>& shown) {
  Thinner thinner;
  std::vector<Panel> panels;
  for (const NodeArrays& node : shown) {
    if (node.probability.empty()) continue;
    const bool judged = run.truth_is_sparse && !node.true_support.empty();
    Indicator inside(run.n);
    Indicator outside(run.n);
    for (Index i = 0; i < run.n; ++i) {
      inside[i] = judged ? node.true_support[i] : node.support[i];
      outside[i] = inside[i] == 0 && node.probability[i] >= least_drawn_probability ? 1 : 0;
    }
    Panel panel = panel_for(run, node.node, "");
    panel.y = {.label = "Probability", .span = Span{0, 1.06}};
    Style style = style_of(run.algorithm);
    style.line_width = 1;
    style.marker_radius = 2.8;
    panel.series = {{judged ? "in the true support" : "in the recovered support", style,
                     Series::Shape::stems, thinner.stems(node.probability, inside)},
                    {"outside it",
                     {colour::grey, Marker::circle, true, "", 1, 2.6},
                     Series::Shape::stems,
                     thinner.stems(node.probability, outside)}};
    panels.push_back(std::move(panel));
  }
  return stacked({"probabilities", "Posterior probabilities",
                  fmt::format("How likely each node holds it that an index is in the support. "
                              "Other indices under {} are left out.{}",
                              least_drawn_probability, thinner.remark())},
                 std::move(panels), "Index", 1);
}

}  // namespace

std::vector<Figure> signal_figures(const Run& run, const std::vector<NodeArrays>& shown) {
  const bool identity = run.basis == "identity";
  const bool truth = !shown.front().signal.truth.empty();
  const std::string against = truth ? " against the truth" : "";
  const std::string zeros = "Entries without a mark are zero, or nearly so.";
  std::vector<Figure> figures;
  figures.push_back(values_figure({"signals", "Recovered signals" + against,
                                   "In the units of the input." + (identity ? " " + zeros : "")},
                                  run, shown,
                                  identity ? Series::Shape::stems : Series::Shape::line));
  if (!identity) {
    figures.push_back(values_figure(
        {"coefficients", "Coefficients in the " + run.basis + " basis" + against, zeros}, run,
        shown, Series::Shape::stems));
  }
  if (!shown.front().probability.empty()) figures.push_back(probability_figure(run, shown));
  return figures;
}

}  // namespace djist::report
