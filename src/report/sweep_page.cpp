#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "report/page.hpp"
#include "report/sweep_data.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_facets = 4;
constexpr std::size_t most_variants = 4;
constexpr std::size_t most_lines = 14;

/// The cells that share a plot.
struct Facet {
  /// What they share and the study's other cells do not, such as "k = 10"; it may be empty.
  std::string description;
  std::vector<const Cell*> cells{};
};

/// One facet for each combination of the values of `by`.
std::vector<Facet> facets_of(const Study& study, const Factors& by) {
  std::map<std::vector<Level>, Facet> sorted;
  for (const Cell& cell : study.cells) {
    std::vector<Level> key;
    for (const std::size_t factor : by) key.push_back(cell.levels[factor]);
    sorted.try_emplace(key, Facet{cell.describe(by)}).first->second.cells.push_back(&cell);
  }
  return values_in(sorted);
}

Factors without(Factors all, const Factors& some) {
  std::erase_if(all, [&some](std::size_t factor) { return std::ranges::count(some, factor) > 0; });
  return all;
}

/// A large grid would give hundreds of plots.
std::vector<Facet> some_facets(Page& page, const Study& study, const Factors& by) {
  std::vector<Facet> all = facets_of(study, by);
  if (all.size() <= most_facets) return all;
  page.paragraph(fmt::format("{} of the {} settings of the other factors are plotted.", most_facets,
                             all.size()));
  std::vector<Facet> chosen;
  for (const int i : spread_below(all.size(), most_facets)) chosen.push_back(all[i]);
  return chosen;
}

/// Which of `others` get lines of their own and not plots of their own: all if the plot stays
/// readable, else the graph alone if it does.
Factors variants_among(const Study& study, const Factors& others) {
  Factors graph = others;
  std::erase_if(graph,
                [](std::size_t i) { return std::string_view(factors[i].column) != "graph"; });
  for (const Factors& choice : {others, graph}) {
    std::set<std::string> lines;
    for (const Cell& cell : study.cells) lines.insert(cell.algorithm + cell.describe(choice));
    if (facets_of(study, choice).size() <= most_variants && lines.size() <= most_lines)
      return choice;
  }
  return {};
}

struct Measure {
  const char* name;
  const char* title;
  const char* axis_label;
  const char* meaning;
  std::string_view outcome;
  Statistic (*statistic)(const std::vector<Observation>&);
};

constexpr std::array measures{
    Measure{"detection", "Detection", "Detection rate",
            "The share of the busy indices that are reported.", "detection_rate", share_of},
    Measure{"false-alarms", "False alarms", "False-alarm rate",
            "The share of the idle indices that are reported.", "false_alarm_rate", share_of},
    Measure{"pesr", "PESR", "Exact support recovery (PESR)",
            "The share of nodes with the exact support.", "pesr", share_of},
    Measure{"ase", "ASE", "Average support error (ASE)", "The share of indices that are wrong.",
            "ase", mean_of},
    Measure{"rse", "Median RSE", "Median relative squared error (RSE)",
            "Squared error over squared truth.", "rse", median_of},
    Measure{"steps", "Steps", "Mean steps", "Local iterations until the end.", "steps", mean_of},
    Measure{"payload-bits", "Payload", "Mean payload (bits)",
            "The algorithm's messages, counted once for each receiver.", "payload_bits", mean_of},
    Measure{"total-bits", "Total traffic", "Mean total (bits)",
            "Payload, framing and control together.", "total_bits", mean_of},
    Measure{"error", "Error", "Mean relative error",
            "The error's norm over that of the truth less its mean.", "error", mean_of}};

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

/// "None" (no noise, no cap) stands apart, as a tick after the last number.
Axis factor_axis(const Facet& facet, std::size_t factor) {
  std::set<double> numbers;
  for (const Cell* cell : facet.cells) numbers.insert(cell->levels[factor].number);
  const bool has_none = numbers.erase(HUGE_VAL) > 0;
  const auto [low, high] = numbers.empty() ? Span{} : Span{*numbers.begin(), *numbers.rbegin()};
  Axis axis{.label = factors[factor].axis_label,
            .logarithmic = low > 0 && high >= 16 * low,
            .whole = std::ranges::all_of(numbers, [](double x) { return x == std::floor(x); })};
  if (numbers.size() > 12 && !has_none) return axis;
  const double none = axis.logarithmic ? high * std::pow(high / low, 0.25)
                                       : high + (numbers.size() > 1 ? (high - low) / 4 : 1);

  // The ticks are the values that were tried, with labels on as many as have room.
  const Scale rough(axis, {low, has_none ? none : high}, {0, 400}, 100);
  double free_from = -HUGE_VAL;
  for (const double x : numbers) {
    const std::string label = x >= 1000 ? grouped(x) : exact(x);
    const double half = text_width(label, 11.5) / 2 + 3;
    const bool room = rough(x) - half >= free_from;
    axis.ticks.push_back({x, room ? label : ""});
    if (room) free_from = rough(x) + half;
  }
  if (has_none) axis.ticks.push_back({none, "none"});
  return axis;
}

/// A line for each algorithm and each combination of `variants`. `add_sample` is given each cell
/// that has the measure, its statistic, and its line.
std::vector<Series> lines_of(const Study& study, const Facet& facet, const Factors& variants,
                             const Measure& measure, const auto& add_sample) {
  // Numbered over the whole study, so that a variant looks the same in every facet.
  const std::vector<Facet> all_variants = facets_of(study, variants);
  std::map<std::tuple<std::size_t, std::string, std::size_t>, Series> lines;
  for (const Cell* cell : facet.cells) {
    const std::vector<Observation>& values = cell->outcomes.at(std::string(measure.outcome));
    if (values.empty()) continue;
    const std::string& name = cell->algorithm;
    const std::string description = cell->describe(variants);
    const std::size_t variant =
        std::ranges::find(all_variants, description, &Facet::description) - all_variants.begin();
    Series& line = lines[{rank_of(name), name, variant}];
    line.label = joined({title_of(name), description}, ", ");
    line.style = style_of(name, variant);
    add_sample(*cell, measure.statistic(values), line);
  }
  std::erase_if(lines, [](const auto& entry) { return entry.second.samples.empty(); });
  return values_in(lines);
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

/// Returns what the caption must say of the strip of zeros.
std::string fit_y_axis(Panel& panel, const Measure& measure) {
  if (measure.outcome == "pesr" || measure.outcome == "detection_rate") {
    panel.y = share_axis(measure.axis_label);
    return "";
  }
  panel.y = {
      .label = measure.axis_label, .logarithmic = spans_factor(panel.series, 8), .from_zero = true};
  std::string remark;
  if (!panel.y.logarithmic) return remark;
  for (Series& series : panel.series) {
    for (Sample& sample : series.samples) {
      if (sample.y == 0 && remark.empty()) remark = "Exact zeros lie in the shaded strip.";
      if (measure.outcome != "rse" || sample.y == 0 || sample.y >= rounding_rse) continue;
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

/// PESR against the mean payload, with one line for each algorithm along `axis`, if there is one.
Figure accuracy_figure(const Study& study, const Facet& facet, std::optional<std::size_t> axis,
                       bool is_roc = false) {
  const bool detects = std::ranges::any_of(
      study.cells, [](const Cell& cell) { return !cell.outcomes.at("detection_rate").empty(); });
  // A user's own signals are seldom exactly sparse.
  const bool own = !detects && !study.cells.front().outcomes.at("error").empty();
  const Measure& gain = own ? measures.back() : measures[detects ? 0 : 2];
  const auto add_sample = [&](const Cell& cell, const Statistic& share, Series& line) {
    const auto& costs = cell.outcomes.at(is_roc ? "false_alarm_rate" : "payload_bits");
    if (costs.empty()) return;
    const std::string bits = grouped(mean_of(cell.outcomes.at("payload_bits")).value) + " bits";
    const std::string name = joined({line.label, axis ? cell.describe({*axis}) : "", bits}, ", ");
    line.samples.push_back(sample_at(mean_of(costs).value, share, name));
    if (axis) line.samples.back().note = cell.levels[*axis].text;
    // Most lines here are upright, and would be lost among their own error bars.
    if (line.samples.size() > 1)
      line.samples.front().interval = line.samples.back().interval = std::nullopt;
  };
  Panel panel{{is_roc ? measures[1].axis_label : "Mean payload of a run (bits)", true},
              share_axis(gain.axis_label),
              lines_of(study, facet, {}, gain, add_sample)};
  panel.labelled = true;
  // The best algorithms crowd at the top, and their names need room.
  panel.y.span = Span{-0.05, 1.12};
  if (own) panel.y = {.label = gain.axis_label, .from_zero = true};
  std::string caption = std::string(own ? "Down" : "Up") + " and to the left is better. ";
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

/// One figure for each measure against `axis`.
void add_curves(Page& page, const Study& study, const Facet& facet, std::size_t axis,
                const Factors& variants) {
  const Axis x = factor_axis(facet, axis);
  const auto add_sample = [&](const Cell& cell, const Statistic& statistic, Series& line) {
    const double level = cell.levels[axis].number;
    line.samples.push_back(sample_at(std::isinf(level) ? x.ticks.back().value : level, statistic,
                                     line.label + ", " + cell.describe({axis})));
  };
  for (const Measure& measure : measures) {
    Panel panel{x, {}, lines_of(study, facet, variants, measure, add_sample)};
    if (panel.series.empty()) continue;
    const std::string strip = fit_y_axis(panel, measure);
    const std::string name = slug(fmt::format("{}-against-{}", measure.name, factors[axis].column));
    const std::string title = fmt::format("{} against {}", measure.title, factors[axis].symbol);
    const std::string caption = joined({measure.meaning, bars_remark(panel), strip}, " ");
    page.figure(
        plot({figure_name(study, name, facet), title + setting_of(facet), caption}, {panel}, 280));
  }
}

/// Accuracy against bits, and then each measure against each numeric factor that varies.
void add_study_figures(Page& page, const Study& study) {
  Factors axes = study.varying;
  std::erase_if(axes, [](std::size_t factor) { return factors[factor].axis_label == nullptr; });
  const auto first = axes.empty() ? std::nullopt : std::optional(axes.front());
  for (const Facet& facet :
       some_facets(page, study, first ? without(study.varying, {*first}) : study.varying)) {
    page.figure(accuracy_figure(study, facet, first));
  }
  for (const std::size_t axis : axes) {
    page.subsection(fmt::format("Against {}", factors[axis].symbol));
    const Factors others = without(study.varying, {axis});
    if (std::string_view(factors[axis].column) == "false_alarm") {
      for (const Facet& facet : some_facets(page, study, others))
        page.figure(accuracy_figure(study, facet, axis, true));
    }
    const Factors variants = variants_among(study, others);
    for (const Facet& facet : some_facets(page, study, without(others, variants))) {
      add_curves(page, study, facet, axis, variants);
    }
  }
}

constexpr std::size_t most_listed_cells = 2000;

void put_outcomes(Table& table, const Cell& cell) {
  const auto shown = [&cell](const std::string& outcome, auto statistic) {
    const std::vector<Observation>& values = cell.outcomes.at(outcome);
    return values.empty() ? "" : figure_of(statistic(values).value);
  };
  table.put("Converged / trials", grouped(cell.converged) + " / " + grouped(cell.trials));
  for (const std::string name : {"PESR", "ASE"}) {
    const std::string voted = shown(slug(name) + "_after_vote", mean_of);
    table.put(name + " (after vote)",
              shown(slug(name), mean_of) + (voted.empty() ? "" : " (" + voted + ")"));
  }
  table.put("Median RSE", shown("rse", median_of));
  for (const std::string name : {"Payload", "Total"}) {
    const std::vector<Observation>& bits = cell.outcomes.at(slug(name) + "_bits");
    const auto [least, most] = std::ranges::minmax_element(bits, {}, &Observation::value);
    table.put(name + " min", bits.empty() ? "" : grouped(least->value));
    table.put(name + " mean", bits.empty() ? "" : grouped(mean_of(bits).value));
    table.put(name + " max", bits.empty() ? "" : grouped(most->value));
  }
  const std::vector<Observation>& steps = cell.outcomes.at("steps");
  table.put("Mean steps", steps.empty() ? "" : grouped(mean_of(steps).value));
}

void add_cells(Page& page, const Study& study) {
  Table table;
  for (const Cell& cell : study.cells) {
    if (table.rows.size() == most_listed_cells) break;
    table.rows.emplace_back();
    table.put("Algorithm", title_of(cell.algorithm));
    for (const std::size_t i : study.varying) table.put(factors[i].symbol, cell.levels[i].text);
    put_outcomes(table, cell);
  }
  page.subsection(table.rows.size() == study.cells.size()
                      ? "Every cell, with its traffic in bits"
                      : fmt::format("The first {} of {} cells, with their traffic in bits",
                                    table.rows.size(), study.cells.size()));
  page.table(table);
}

void add_study(Page& page, const Study& study) {
  page.section(study.name.empty() ? "Results" : "Study: " + study.name);
  if (!study.fixed.empty()) {
    page.paragraph("In all trials: " + study.cells.front().describe(study.fixed) + ".");
  }
  if (std::ranges::any_of(study.cells, [](const Cell& cell) {
        return cell.algorithm == "somp" || cell.algorithm == "m-sbl";
      })) {
    page.paragraph(
        "The fusion centre's bits are a charge for shipping the data to it, not a count of "
        "messages.");
  }
  add_study_figures(page, study);
  add_cells(page, study);
}

void add_sweep_headline(Page& page, const Sweep& sweep, const std::filesystem::path& folder) {
  std::set<std::string> algorithms;
  std::size_t cells = 0;
  int converged = 0;
  for (const Study& study : sweep.studies) {
    cells += study.cells.size();
    for (const Cell& cell : study.cells) {
      algorithms.insert(title_of(cell.algorithm));
      converged += cell.converged;
    }
  }
  const std::string planned = grouped(sweep.record["trials_planned"].number());
  if (!sweep.complete) {
    page.note(fmt::format(
        "The sweep is incomplete: {} of {} trials are done. Cells may be missing or have fewer "
        "trials than others.{}",
        grouped(sweep.trials), planned,
        std::filesystem::exists(folder / "parts")
            ? " The trials of its parts count only after djist sweep --merge."
            : ""));
  }
  page.cards(
      {{"Trials", grouped(sweep.trials), "of " + planned + " planned"},
       {"Converged", grouped(converged),
        converged == sweep.trials ? "every trial" : "the others count as they were when stopped"},
       {"Cells", grouped(cells), "one algorithm in one setting"},
       {"Algorithms", std::to_string(algorithms.size()),
        some_of({algorithms.begin(), algorithms.end()})}});
}

}  // namespace

Report sweep_page(const std::filesystem::path& folder) {
  const Sweep sweep = read_sweep(folder);
  Page page(sweep.record["paper"].flag_or(false) ? "The paper's studies" : "A sweep",
            "Monte Carlo trials · from " + folder_name(folder));
  add_sweep_headline(page, sweep, folder);
  for (const Study& study : sweep.studies) add_study(page, study);
  page.section("Repeat this sweep");
  const Record command = sweep.record["command"];
  page.command(command.is_list() ? shell_line(command.texts()) : command.text());
  page.paragraph("It was run by djist " + sweep.record["version"].text() +
                 ". Every trial is a row of trials.csv.");
  return page.finish();
}

}  // namespace djist::report
