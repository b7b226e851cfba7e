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
constexpr std::size_t range_buckets = 200;
constexpr std::size_t stem_buckets = 75;
constexpr double least_drawn_probability = 0.01;

enum class Part { real, imaginary };

std::vector<double> part_of(const Values& values, Part part) {
  std::vector<double> result;
  result.reserve(values.size());
  for (const auto value : values)
    result.push_back(part == Part::real ? value.real() : value.imag());
  return result;
}

/// Draws a figure's series, and remembers whether any was thinned.
class Thinner {
 public:
  /// A long signal becomes the band of its range, since a line through that would zigzag.
  Series curve(std::string label, Style style, const std::vector<double>& values) {
    if (std::ssize(values) > longest_detailed_signal) {
      thinned_ = true;
      return {std::move(label), std::move(style), Series::Shape::band,
              band_around(values, std::vector<double>(values.size()), range_buckets)};
    }
    std::vector<double> positions(values.size());
    std::iota(positions.begin(), positions.end(), 0);
    return {std::move(label), std::move(style), Series::Shape::line,
            keep(positions, values, curve_buckets)};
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

Panel panel_for(const Run& run, std::string heading) {
  const double margin = std::max(0.5, 0.01 * run.n);
  return {.x = {.whole = true, .span = Span{-margin, run.n - 1 + margin}},
          .heading = std::move(heading)};
}

/// Two standard deviations of one part. The variance of a complex value is shared between its two.
double reach_of(double deviation, bool complex) {
  return (complex ? std::numbers::sqrt2 : 2) * deviation;
}

std::vector<Series> as_curves(const Run& run, const Recovered& data,
                              const std::vector<double>& deviation, Part part, Thinner& thinner) {
  std::vector<Series> series;
  if (!deviation.empty()) {
    std::vector<double> reach = deviation;
    for (double& value : reach) value = reach_of(value, data.complex);
    series.push_back({"± 2 standard deviations",
                      {.colour = style_of(run.algorithm).colour, .line_width = 0},
                      Series::Shape::band,
                      band_around(part_of(data.values, part), reach, curve_buckets)});
  }
  if (!data.truth.empty()) {
    series.push_back(thinner.curve("truth", {.colour = colour::silver, .line_width = 3},
                                   part_of(data.truth, part)));
  }
  series.push_back(thinner.curve("recovered",
                                 {.colour = style_of(run.algorithm).colour, .line_width = 1.1},
                                 part_of(data.values, part)));
  return series;
}

std::vector<Series> as_stems(const Run& run, const NodeArrays& node, Part part, Thinner& thinner) {
  const Recovered& data = node.coefficients;
  const Style zero_line{.colour = colour::silver, .line_width = 1};
  std::vector<Series> series{{"", zero_line, Series::Shape::line, {{0, 0}, {run.n - 1.0, 0}}}};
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
    if (node.judged && node.true_support[i] != 0) wanted[i] = 1;
    if (!node.probability.empty() && node.probability[i] >= 0.1) wanted[i] = 1;
  }
  Series recovered{"recovered", style_of(run.algorithm), Series::Shape::stems,
                   thinner.stems(part_of(data.values, part), wanted)};
  recovered.style.marker_radius = 2.3;
  recovered.style.line_width = 1;
  const bool as_signal = node.deviation.empty() && run.basis == "identity";
  const std::vector<double>& deviation = as_signal ? node.signal_deviation : node.deviation;
  if (!deviation.empty()) {
    recovered.label = "recovered ± 2 standard deviations";
    // A stem would hide its error bar.
    recovered.style.line_width = 0;
    for (Sample& sample : recovered.samples) {
      const double reach = reach_of(deviation[static_cast<std::size_t>(sample.x)], data.complex);
      sample.interval = Span{sample.y - reach, sample.y + reach};
    }
  }
  series.push_back(recovered);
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
      Panel panel = panel_for(run, heading_of(run, node, complex ? name : ""));
      panel.y.label = stems && run.basis != "identity" ? "Coefficient" : "Value";
      if (!stems) {
        panel.series = as_curves(run, node.signal, node.signal_deviation, part, thinner);
      } else if (run.n > longest_detailed_signal) {
        panel.series = as_curves(run, node.coefficients, {}, part, thinner);
      } else {
        panel.series = as_stems(run, node, part, thinner);
      }
      panels.push_back(std::move(panel));
    }
  }
  figure.caption += thinner.remark();
  return stacked(std::move(figure), std::move(panels), stems ? "Index" : "Sample", complex ? 2 : 1);
}

/// The stretch in the middle of a long signal, sample by sample.
Figure close_up_figure(const Run& run, const NodeArrays& node) {
  constexpr Index length = 300;
  const Index first = (run.n - length) / 2;
  const auto cut = [first]<class All>(const All& all) {
    return all.empty() ? all : All(all.begin() + first, all.begin() + first + length);
  };
  const Recovered stretch{cut(node.signal.values), cut(node.signal.truth), node.signal.complex};
  Thinner thinner;
  Panel panel{{.label = "Sample", .whole = true, .span = Span{first - 1.0, 1.0 * first + length}},
              {"Value"},
              as_curves(run, stretch, cut(node.signal_deviation), Part::real, thinner),
              heading_of(run, node, stretch.complex ? "real part" : "")};
  for (Series& series : panel.series) {
    for (Sample& sample : series.samples) sample.x += first;
  }
  return plot({"close-up", "A close-up",
               fmt::format("The {} samples in the middle of one signal.", length), full_width},
              {panel}, 180);
}

/// How many indices have each probability.
Figure probability_counts_figure(const Run& run, const NodeArrays& node) {
  constexpr int bins = 20;
  std::vector<Series> series{
      {node.judged ? "in the true support" : "in the recovered support", style_of(run.algorithm)},
      {"outside it", {colour::grey, Marker::circle, true}}};
  for (Series& curve : series) {
    for (int bin = 0; bin < bins; ++bin) curve.samples.push_back({(bin + 0.5) / bins, 0});
  }
  for (Index i = 0; i < run.n; ++i) {
    const bool inside = node.best_known_support()[i] != 0;
    const auto bin = static_cast<int>(std::clamp(node.probability[i] * bins, 0.0, bins - 1.0));
    ++series[inside ? 0 : 1].samples[bin].y;
  }
  return plot({"probabilities", "Posterior probabilities",
               "How many of one node's indices have each probability of being in the support, in "
               "steps of 0.05.",
               full_width},
              {{{.label = "Probability", .span = Span{0, 1}},
                {"Indices", true},
                series,
                run.name_of(node.node)}},
              200);
}

Figure probability_figure(const Run& run, const std::vector<NodeArrays>& shown) {
  if (run.n > longest_detailed_signal) return probability_counts_figure(run, shown.front());
  Thinner thinner;
  std::vector<Panel> panels;
  for (const NodeArrays& node : shown) {
    // Snapshots share their support.
    if (node.probability.empty() || node.column != shown.front().column) continue;
    const Indicator& inside = node.best_known_support();
    Indicator outside(run.n);
    for (Index i = 0; i < run.n; ++i) {
      outside[i] = inside[i] == 0 && node.probability[i] >= least_drawn_probability ? 1 : 0;
    }
    Panel panel = panel_for(run, heading_of(run, node));
    panel.y = {.label = "Probability", .span = Span{0, 1.06}};
    Style style = style_of(run.algorithm);
    style.line_width = 1;
    style.marker_radius = 2.8;
    panel.series = {{node.judged ? "in the true support" : "in the recovered support", style,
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

std::string coverage_remark(const std::vector<NodeArrays>& shown) {
  double within = 0;
  double all = 0;
  for (const NodeArrays& node : shown) {
    if (node.signal.truth.empty()) continue;
    for (std::size_t i = 0; i < node.signal_deviation.size(); ++i) {
      ++all;
      if (std::norm(node.signal.values[i] - node.signal.truth[i]) <=
          std::pow(2 * node.signal_deviation[i], 2))
        ++within;
    }
  }
  if (all == 0) return "";
  return fmt::format(" {:.1f}% of these true samples lie within two standard deviations.",
                     100 * within / all);
}

Panel part_panel(const Run& run, const Parts& node, bool common, Thinner& thinner) {
  const Values& part = common ? node.common : node.own;
  std::vector<double> values;
  for (const auto value : part) values.push_back(node.complex ? std::abs(value) : value.real());
  Panel panel = panel_for(run, node.heading + (common ? " · common part" : " · private part"));
  panel.y = {.label = node.complex ? "Magnitude" : "Value", .from_zero = run.basis == "identity"};
  Style style{
      .colour = common ? colour::blue : colour::vermilion, .line_width = 1, .marker_radius = 2};
  if (run.basis == "identity" && run.n <= longest_detailed_signal) {
    style.marker = Marker::circle;
    panel.series = {{"", style, Series::Shape::stems, thinner.stems(values, non_zeros(part))}};
  } else {
    panel.series = {thinner.curve("", style, values)};
  }
  return panel;
}

/// Nothing if the result has no parts.
std::optional<Figure> parts_figure(const Run& run, const std::vector<NodeArrays>& shown) {
  if (run.model == "support") return std::nullopt;
  const bool has_own = run.model != "common";
  std::vector<Parts> nodes;
  double gap = 0;
  for (const NodeArrays& node : shown) {
    SignalFile common(run, node.node, "common");
    if (!common.present() || node.column != shown.front().column) continue;
    nodes.push_back(
        {run.name_of(node.node), common.read(node.column),
         has_own ? SignalFile(run, node.node, "private", true).read(node.column) : Values(),
         common.complex()});
    for (Index i = 0; i < run.n; ++i)
      gap = std::max(gap, std::abs(nodes.back().common[i] - nodes.front().common[i]));
  }
  if (nodes.empty()) return std::nullopt;
  Figure figure{"parts", has_own ? "The common and the private parts" : "The common signal",
                has_own ? "Each signal is their sum." : "All nodes recover one signal."};
  if (run.columns > 1)
    figure.caption += fmt::format(" This is column {} of x.", shown.front().column);
  if (nodes.size() > 1) {
    figure.caption +=
        gap == 0 ? " These nodes have exactly the same common part."
                 : " Their common parts differ from the first's by at most " + figure_of(gap) + ".";
  }
  if (!has_own && gap == 0) nodes.resize(1);
  if (run.image) return image_parts_figure(std::move(figure), run, nodes);
  const std::size_t columns = has_own ? 2 : 1;
  Thinner thinner;
  std::vector<Panel> panels;
  for (const Parts& node : nodes) {
    panels.push_back(part_panel(run, node, true, thinner));
    if (has_own) panels.push_back(part_panel(run, node, false, thinner));
  }
  figure.caption += thinner.remark();
  return stacked(std::move(figure), std::move(panels), "Sample", columns);
}

}  // namespace

std::string heading_of(const Run& run, const NodeArrays& node, const std::string& part) {
  const NodeFacts& facts = run.nodes[node.node];
  const bool several = run.columns > 1;
  return joined(
      {run.name_of(node.node),
       several ? fmt::format("{} {}", run.stream ? "window" : "snapshot", node.column) : "", part,
       facts.unsure ? "UNSURE" : "", facts.silenced ? "silenced" : "",
       facts.rse ? "RSE " + figure_of(*facts.rse) + (several ? " in all" : "") : ""},
      " · ");
}

std::vector<Figure> signal_figures(const Run& run, const std::vector<NodeArrays>& shown) {
  const bool identity = run.basis == "identity";
  const bool truth = !shown.front().signal.truth.empty();
  const std::string against = truth ? " against the truth" : "";
  const std::string zeros =
      run.n > longest_detailed_signal ? "" : "Entries without a mark are zero, or nearly so.";
  std::vector<Figure> figures;
  figures.push_back(
      run.image
          ? images_figure(run, shown)
          : values_figure({"signals", "Recovered signals" + against,
                           joined({"In the units of the input.", identity ? zeros : ""}, " ")},
                          run, shown, identity ? Series::Shape::stems : Series::Shape::line));
  figures.back().caption += coverage_remark(shown);
  if (!run.image && run.n > longest_detailed_signal)
    figures.push_back(close_up_figure(run, shown.front()));
  if (auto parts = parts_figure(run, shown)) figures.push_back(*std::move(parts));
  if (!identity) {
    figures.push_back(values_figure(
        {"coefficients", "Coefficients in the " + run.basis + " basis" + against, zeros}, run,
        shown, Series::Shape::stems));
  }
  if (!shown.front().probability.empty()) figures.push_back(probability_figure(run, shown));
  return figures;
}

}  // namespace djist::report
