#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <numbers>

#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t curve_buckets = 400;
constexpr std::size_t range_buckets = 200;
constexpr std::size_t stem_buckets = 75;
constexpr double least_drawn_probability = 0.01;

/// The real or the imaginary part of what was recovered.
struct Trace {
  Reals values;
  Reals truth;
  /// Two standard deviations.
  Reals reach;
};

Trace trace_of(const Recovered& data, bool imaginary) {
  // The variance of a complex value is shared between its two parts.
  const Reals reach = (data.complex ? std::numbers::sqrt2 : 2) * data.deviation;
  if (imaginary) return {data.values.imag(), data.truth.imag(), reach};
  return {data.values.real(), data.truth.real(), reach};
}

std::vector<Sample> samples_at(const Reals& values, const Indicator& wanted) {
  std::vector<Sample> samples;
  for (const Index i : indices_of(wanted)) samples.push_back({1.0 * i, values[i]});
  return samples;
}

/// A long signal becomes the band of its range, since a line through that would zigzag.
Series curve_of(const std::string& label, const Style& style, const Reals& values) {
  if (values.size() > longest_detailed_signal) {
    return {label, style, Series::Shape::band, band_around(values, range_buckets)};
  }
  return {label, style, Series::Shape::line, samples_at(values, Indicator(values.size(), 1))};
}

std::vector<Series> as_curves(const Run& run, const Trace& trace) {
  const std::string own = style_of(run.algorithm).colour;
  std::vector<Series> series;
  if (trace.reach.size() > 0) {
    series.push_back({"± 2 standard deviations",
                      {.colour = own, .line_width = 0},
                      Series::Shape::band,
                      band_around(trace.values, curve_buckets, trace.reach)});
  }
  if (trace.truth.size() > 0) {
    series.push_back(curve_of("truth", {.colour = colour::silver, .line_width = 3}, trace.truth));
  }
  series.push_back(curve_of("recovered", {.colour = own, .line_width = 1.1}, trace.values));
  return series;
}

std::vector<Series> as_stems(const Run& run, const NodeArrays& node, const Trace& trace) {
  if (run.n > longest_detailed_signal) return as_curves(run, {trace.values, trace.truth, {}});
  const Style zero_line{.colour = colour::silver, .line_width = 1};
  std::vector<Series> series{{"", zero_line, Series::Shape::line, {{0, 0}, {run.n - 1.0, 0}}}};
  if (trace.truth.size() > 0) {
    const Style rings{colour::grey, Marker::circle, true, "", 0, run.truth_is_sparse ? 5.2 : 2.2};
    series.push_back(
        {"truth", rings, Series::Shape::stems, samples_at(trace.truth, node.true_support)});
  }
  Indicator wanted = node.support;
  for (Index i = 0; i < run.n; ++i) {
    // A missed index shows as a mark on the zero line.
    if (node.judged && node.true_support[i] != 0) wanted[i] = 1;
    if (node.probability.size() > 0 && node.probability[i] >= 0.1) wanted[i] = 1;
  }
  Series recovered{"recovered", style_of(run.algorithm), Series::Shape::stems,
                   samples_at(trace.values, wanted)};
  recovered.style.marker_radius = 2.3;
  recovered.style.line_width = 1;
  if (trace.reach.size() > 0) {
    recovered.label = "recovered ± 2 standard deviations";
    // A stem would hide its error bar.
    recovered.style.line_width = 0;
    for (Sample& sample : recovered.samples) {
      const double reach = trace.reach[static_cast<Index>(sample.x)];
      sample.interval = Span{sample.y - reach, sample.y + reach};
    }
  }
  series.push_back(recovered);
  return series;
}

/// Gives the panels their x axis, along the signal, and thins their series.
Figure stacked(Figure figure, const Run& run, std::vector<Panel> panels, const char* x_label,
               std::size_t columns) {
  const double margin = std::max(0.5, 0.01 * run.n);
  bool crowded = run.n > longest_detailed_signal;
  for (std::size_t i = 0; i < panels.size(); ++i) {
    panels[i].x = {.label = i + columns < panels.size() ? "" : x_label,
                   .whole = true,
                   .span = Span{-margin, run.n - 1 + margin}};
    for (Series& series : panels[i].series) {
      if (series.shape == Series::Shape::band) continue;
      const std::size_t all = series.samples.size();
      const bool stems = series.shape == Series::Shape::stems;
      series.samples = thinned(series.samples, stems ? stem_buckets : curve_buckets);
      crowded = crowded || series.samples.size() < all;
    }
  }
  if (crowded) figure.caption += " Where points crowd, only the lowest and the highest are drawn.";
  figure.width = full_width;
  return plot(std::move(figure), panels, panels.size() == columns ? 220 : 120, columns);
}

/// Stems show the coefficients, and curves the signals.
Figure values_figure(Figure figure, const Run& run, const std::vector<NodeArrays>& shown,
                     bool stems) {
  const auto data = stems ? &NodeArrays::coefficients : &NodeArrays::signal;
  const bool complex = std::ranges::any_of(shown, &Recovered::complex, data);
  std::vector<Panel> panels;
  for (const NodeArrays& node : shown) {
    for (const bool imaginary : {false, true}) {
      if (imaginary && !complex) continue;
      const char* part = imaginary ? "imaginary part" : "real part";
      const Trace trace = trace_of(node.*data, imaginary);
      panels.push_back({.y = {stems && run.basis != "identity" ? "Coefficient" : "Value"},
                        .series = stems ? as_stems(run, node, trace) : as_curves(run, trace),
                        .heading = heading_of(run, node, complex ? part : "")});
    }
  }
  return stacked(std::move(figure), run, panels, stems ? "Index" : "Sample", complex ? 2 : 1);
}

/// The stretch in the middle of a long signal, sample by sample.
Figure close_up_figure(const Run& run, const NodeArrays& node) {
  constexpr Index length = 300;
  const Index first = (run.n - length) / 2;
  Trace trace = trace_of(node.signal, false);
  for (Reals* all : {&trace.values, &trace.truth, &trace.reach}) {
    if (all->size() > 0) *all = all->segment(first, length).eval();
  }
  Panel panel{{.label = "Sample", .whole = true, .span = Span{first - 1.0, 1.0 * first + length}},
              {"Value"},
              as_curves(run, trace),
              heading_of(run, node, node.signal.complex ? "real part" : "")};
  for (Series& series : panel.series) {
    for (Sample& sample : series.samples) sample.x += first;
  }
  return plot({"close-up", "A close-up",
               fmt::format("The {} samples in the middle of one signal.", length), full_width},
              {panel}, 180);
}

/// Empty series, for the indices in the best known support and for the others.
std::vector<Series> inside_and_outside(const Run& run, const NodeArrays& node) {
  return {
      {node.judged ? "in the true support" : "in the recovered support", style_of(run.algorithm)},
      {"outside it", {colour::grey, Marker::circle, true}}};
}

/// How many indices have each probability.
Figure probability_counts_figure(const Run& run, const NodeArrays& node) {
  constexpr int bins = 20;
  std::vector<Series> series = inside_and_outside(run, node);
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
  std::vector<Panel> panels;
  for (const NodeArrays& node : shown) {
    // Snapshots share their support.
    if (node.probability.size() == 0 || node.column != shown.front().column) continue;
    std::vector<Series> series = inside_and_outside(run, node);
    for (Series& stems : series) {
      stems.shape = Series::Shape::stems;
      stems.style.line_width = 1;
      stems.style.marker_radius = stems.style.hollow ? 2.6 : 2.8;
    }
    for (Index i = 0; i < run.n; ++i) {
      const bool inside = node.best_known_support()[i] != 0;
      if (!inside && node.probability[i] < least_drawn_probability) continue;
      series[inside ? 0 : 1].samples.push_back({1.0 * i, node.probability[i]});
    }
    panels.push_back(
        {{}, {.label = "Probability", .span = Span{0, 1.06}}, series, heading_of(run, node)});
  }
  return stacked({"probabilities", "Posterior probabilities",
                  fmt::format("How likely each node holds it that an index is in the support. "
                              "Other indices under {} are left out.",
                              least_drawn_probability)},
                 run, panels, "Index", 1);
}

std::string coverage_remark(const std::vector<NodeArrays>& shown) {
  Eigen::Index within = 0;
  Eigen::Index all = 0;
  for (const NodeArrays& node : shown) {
    const Recovered& signal = node.signal;
    if (signal.truth.size() == 0 || signal.deviation.size() == 0) continue;
    within += ((signal.values - signal.truth).abs2() <= (2 * signal.deviation).square()).count();
    all += signal.truth.size();
  }
  if (all == 0) return "";
  return fmt::format(" {:.1f}% of these true samples lie within two standard deviations.",
                     100 * static_cast<double>(within) / static_cast<double>(all));
}

Series part_series(const Run& run, const Reals& values, const char* paint) {
  Style style{.colour = paint, .line_width = 1, .marker_radius = 2};
  if (run.basis != "identity" || run.n > longest_detailed_signal)
    return curve_of("", style, values);
  style.marker = Marker::circle;
  return {"", style, Series::Shape::stems, samples_at(values, non_zeros(values.cast<Complex>()))};
}

/// Nothing if the result has no parts.
std::optional<Figure> parts_figure(const Run& run, const std::vector<NodeArrays>& shown) {
  if (run.model == "support") return std::nullopt;
  const bool has_own = run.model != "common";
  std::vector<Parts> nodes;
  Values first;
  bool complex = false;
  double gap = 0;
  for (const NodeArrays& node : shown) {
    SignalFile file(run, node.node, "common");
    if (!file.present() || node.column != shown.front().column) continue;
    const Values common = file.read(node.column);
    const Values own =
        has_own ? SignalFile(run, node.node, "private", true).read(node.column) : Values();
    if (nodes.empty()) first = common;
    gap = std::max(gap, (common - first).abs().maxCoeff());
    complex = file.complex();
    nodes.push_back({run.name_of(node.node), real_or_magnitude(common, complex),
                     real_or_magnitude(own, complex)});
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
  const Axis y{.label = complex ? "Magnitude" : "Value", .from_zero = run.basis == "identity"};
  std::vector<Panel> panels;
  for (const auto& [heading, common, own] : nodes) {
    panels.push_back({{}, y, {part_series(run, common, colour::blue)}, heading + " · common part"});
    if (!has_own) continue;
    panels.push_back(
        {{}, y, {part_series(run, own, colour::vermilion)}, heading + " · private part"});
  }
  return stacked(std::move(figure), run, panels, "Sample", has_own ? 2 : 1);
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
  const std::string against = shown.front().signal.truth.size() > 0 ? " against the truth" : "";
  const std::string zeros =
      run.n > longest_detailed_signal ? "" : "Entries without a mark are zero, or nearly so.";
  const Figure signals{"signals", "Recovered signals" + against,
                       joined({"In the units of the input.", identity ? zeros : ""}, " ")};
  std::vector figures{run.image ? images_figure(run, shown)
                                : values_figure(signals, run, shown, identity)};
  figures.back().caption += coverage_remark(shown);
  if (!run.image && run.n > longest_detailed_signal)
    figures.push_back(close_up_figure(run, shown.front()));
  if (auto parts = parts_figure(run, shown)) figures.push_back(*std::move(parts));
  if (!identity) {
    const std::string title = "Coefficients in the " + run.basis + " basis" + against;
    figures.push_back(values_figure({"coefficients", title, zeros}, run, shown, true));
  }
  if (shown.front().probability.size() > 0) figures.push_back(probability_figure(run, shown));
  return figures;
}

}  // namespace djist::report
